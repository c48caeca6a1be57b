/** Windows' security model, with no I/O. Descriptors go in and out as the bytes that are stored. */
export { allowedAccess } from "./access-check.ts";
export { descriptorForNew } from "./inheritance.ts";
export { queryDescriptor, SecurityInformation, updateDescriptor } from "./stored.ts";
export { type Token, tokenFor } from "./token.ts";

export { type Identity, logOnWithResponses } from "./accounts.ts";
export { Login, negotiateToken } from "./login.ts";

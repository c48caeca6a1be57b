/** Apple's extensions to SMB, which let Finder show a folder without opening each file in it. */
export { answerAppleContext, fileIdFor, isMac, wantsMacListings } from "./context.ts";
export { type MacInfo, macInfo, withoutBlankMacStreams } from "./streams.ts";
export { countChildren } from "./children.ts";
export { fullSync } from "./time-machine.ts";

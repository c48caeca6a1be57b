export type * from "./config.ts";
export { credentialsSecretName, generateCredentials, type SecretLookup, secretNamesOf } from "./credentials.ts";
export * from "./group.ts";
export type * from "./problem.ts";
export * from "./report.ts";
export * from "./resolve.ts";
export * from "./smb-server.ts";
export { type SmbShare, type SmbShareSpec, smbShareSchema } from "./smb-share.ts";
export type { Condition, SmbServerStatus, SmbShareStatus } from "./status.ts";

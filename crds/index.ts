export type * from "./config.ts";
export * from "./config-file.ts";
export {
  credentialsSecretName,
  generateCredentials,
  hasGeneratedUser,
  readValue,
  type SecretLookup,
  secretNamesOf,
} from "./credentials.ts";
export * from "./discovery.ts";
export type { DomainSpec } from "./domain.ts";
export * from "./group.ts";
export * from "./newer-fields.ts";
export type * from "./problem.ts";
export * from "./report.ts";
export * from "./resolve.ts";
export { domainSecretNamesOf, nameProblem, resolveDomain } from "./resolve-domain.ts";
export * from "./smb-server.ts";
export { type SmbShare, type SmbShareSpec, smbShareSchema } from "./smb-share.ts";
export type { Condition, SmbServerStatus, SmbShareStatus } from "./status.ts";
export * from "./warnings.ts";

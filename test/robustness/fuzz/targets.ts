import * as discovery from "./discovery-targets.ts";
import * as domain from "./domain-targets.ts";
import type { MakeTarget } from "./engine.ts";
import * as parsers from "./parser-targets.ts";
import * as smb1 from "./smb1-targets.ts";
import * as smb2 from "./smb2-targets.ts";

export const targets: Record<string, MakeTarget> = { ...parsers, ...discovery, ...domain, ...smb1, ...smb2 };

/** How the paths in server/ begin of the files that each target is meant to reach. */
export const parserFiles: Record<string, string[]> = {
  framing: ["transport/frame-decoder", "transport/first-message"],
  ntlm: ["auth/ntlm/messages", "auth/ntlm/exchange", "auth/ntlm/responses"],
  spnego: ["auth/der", "auth/spnego", "auth/login"],
  kerberos: ["auth/der", "auth/spnego", "auth/login", "auth/kerberos", "domain/tickets"],
  pac: ["domain/pac", "domain/identity"],
  rpc: ["rpc/"],
  discovery: ["discovery/wsd-request"],
  securityDescriptors: ["security/"],
  attributeLists: ["fscc/ea.", "smb1/ea-lists."],
  storedMetadata: ["storage/dos-attributes", "storage/sidecar-values", "core/services/durable/saved-handle"],
  smb1BeforeLogin: [
    ...["blocks", "header", "request", "dialect", "dispatch"].map((name) => `smb1/${name}`),
    ...["negotiate", "session-setup", "tree-connect"].map((name) => `smb1/commands/${name}`),
  ],
  smb1AfterLogin: ["smb1/", "fscc/"],
  smb2BeforeLogin: [
    "smb2/header",
    "smb2/unpack",
    "smb2/negotiate-contexts",
    "smb2/commands/negotiate",
    "smb2/commands/session-setup",
  ],
  smb2AfterLogin: ["smb2/", "fscc/"],
};

import * as discovery from "./discovery-targets.ts";
import * as domain from "./domain-targets.ts";
import type { MakeTarget } from "./engine.ts";
import * as parsers from "./parser-targets.ts";
import * as smb1 from "./smb1-targets.ts";
import * as smb2 from "./smb2-targets.ts";

export const targets: Record<string, MakeTarget> = { ...parsers, ...discovery, ...domain, ...smb1, ...smb2 };

/** The files in server/ that each target is meant to reach. */
export const parserFiles: Record<string, RegExp> = {
  framing: /^transport\/(frame-decoder|first-message)/,
  ntlm: /^auth\/ntlm\/(messages|exchange|responses)/,
  spnego: /^auth\/(der|spnego|login)/,
  kerberos: /^(auth\/(der|spnego|login|kerberos)|domain\/tickets)/,
  pac: /^domain\/(pac|identity)/,
  rpc: /^rpc\//,
  discovery: /^discovery\/wsd-request/,
  securityDescriptors: /^security\//,
  attributeLists: /^(fscc\/ea|smb1\/ea-lists)\./,
  storedMetadata: /^(storage\/(dos-attributes|sidecar-values)|core\/durable\/saved-handle)/,
  smb1BeforeLogin: /^smb1\/(blocks|header|request|dialect|dispatch|commands\/(negotiate|session-setup|tree-connect))/,
  smb1AfterLogin: /^(smb1|fscc)\//,
  smb2BeforeLogin: /^smb2\/(header|unpack|negotiate-contexts|commands\/(negotiate|session-setup))/,
  smb2AfterLogin: /^(smb2|fscc)\//,
};

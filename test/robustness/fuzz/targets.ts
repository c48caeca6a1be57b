import type { MakeTarget } from "./engine.ts";
import * as parsers from "./parser-targets.ts";
import * as smb1 from "./smb1-targets.ts";
import * as smb2 from "./smb2-targets.ts";

export const targets: Record<string, MakeTarget> = { ...parsers, ...smb1, ...smb2 };

import { SmbError, Status } from "../wire/status.ts";
import type { Command } from "./command.ts";
import { changeNotify } from "./commands/change-notify.ts";
import { close } from "./commands/close.ts";
import { create } from "./commands/create.ts";
import { createPipe } from "./commands/create-pipe.ts";
import { echo } from "./commands/echo.ts";
import { flush } from "./commands/flush.ts";
import { ioctl } from "./commands/ioctl.ts";
import { lock } from "./commands/lock.ts";
import { logoff } from "./commands/logoff.ts";
import { negotiate } from "./commands/negotiate.ts";
import { oplockBreak } from "./commands/oplock-break.ts";
import { queryDirectory } from "./commands/query-directory.ts";
import { queryInfo } from "./commands/query-info.ts";
import { read } from "./commands/read.ts";
import { sessionSetup } from "./commands/session-setup.ts";
import { setInfo } from "./commands/set-info.ts";
import { treeConnect } from "./commands/tree-connect.ts";
import { treeDisconnect } from "./commands/tree-disconnect.ts";
import { write } from "./commands/write.ts";
import { CommandCode } from "./header.ts";

/** What dispatch knows of a request before its command reads it. Offsets count from the start of the body. */
export interface Entry {
  readonly name: string;
  readonly command: Command;
  /** Each valid StructureSize. */
  readonly sizes: readonly number[];
  readonly fileIdAt: number | undefined;
  /** The field that says how much the reply may hold. */
  readonly outputSizeAt: number | undefined;
  /** The offset and length of a path or a pattern, for the log. */
  readonly nameAt: number | undefined;
  /** May run beside others of its kind on one handle. The rest run alone, in order. */
  readonly overlaps: boolean;
  /** Refused if it was sent on a channel that the client has given up since. */
  readonly changes: boolean;
}

type Stated = Pick<Entry, "command" | "sizes"> & Partial<Entry>;

/** All entries get the same fields in the same order, which V8 reads far more quickly. */
function entryOf(name: string, stated: Stated): Entry {
  const { command, sizes, fileIdAt, outputSizeAt, nameAt, overlaps = false, changes = false } = stated;
  return { name, command, sizes, fileIdAt, outputSizeAt, nameAt, overlaps, changes };
}

const createAnywhere: Command = {
  needs: "tree",
  run: (request) => (request.tree.share && create.needs === "diskTree" ? create.run(request) : createPipe(request)),
};

const entries: Record<Exclude<keyof typeof CommandCode, "CANCEL">, Stated> = {
  NEGOTIATE: { command: negotiate, sizes: [36] },
  SESSION_SETUP: { command: sessionSetup, sizes: [25] },
  LOGOFF: { command: logoff, sizes: [4] },
  TREE_CONNECT: { command: treeConnect, sizes: [9] },
  TREE_DISCONNECT: { command: treeDisconnect, sizes: [4] },
  CREATE: { command: createAnywhere, sizes: [57], nameAt: 44 },
  CLOSE: { command: close, sizes: [24], fileIdAt: 8 },
  FLUSH: { command: flush, sizes: [24], fileIdAt: 8 },
  READ: { command: read, sizes: [49], fileIdAt: 16, outputSizeAt: 4, overlaps: true },
  WRITE: { command: write, sizes: [49], fileIdAt: 16, overlaps: true, changes: true },
  LOCK: { command: lock, sizes: [48], fileIdAt: 8 },
  IOCTL: { command: ioctl, sizes: [57], fileIdAt: 8, outputSizeAt: 44, changes: true },
  ECHO: { command: echo, sizes: [4] },
  QUERY_DIRECTORY: { command: queryDirectory, sizes: [33], fileIdAt: 8, outputSizeAt: 28, nameAt: 24 },
  CHANGE_NOTIFY: { command: changeNotify, sizes: [32], fileIdAt: 8 },
  QUERY_INFO: { command: queryInfo, sizes: [41], fileIdAt: 24, outputSizeAt: 4 },
  SET_INFO: { command: setInfo, sizes: [33], fileIdAt: 16, changes: true },
  OPLOCK_BREAK: { command: oplockBreak, sizes: [24, 36], fileIdAt: 8 },
};

const unknown = entryOf("UNKNOWN", {
  sizes: [],
  command: {
    needs: "connection",
    run() {
      throw new SmbError(Status.INVALID_PARAMETER);
    },
  },
});

const byCode: Entry[] = [];
for (const [name, entry] of Object.entries(entries)) {
  byCode[CommandCode[name as keyof typeof entries]] = entryOf(name, entry);
}

export function entryFor(code: number): Entry {
  return byCode[code] ?? unknown;
}

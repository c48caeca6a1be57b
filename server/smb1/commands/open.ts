import { CreateAction, Disposition } from "../../core/operations/open/request.ts";
import { Access, FILE_ALL_ACCESS } from "../../security/access-mask.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";
import type { Command } from "../command.ts";
import { writeCoreInfo } from "../dos-info.ts";
import { ACCESS_MODE_MASK, AccessMode, dosOpen, hasOplock } from "../dos-open.ts";
import { decodeOptionalFeaList } from "../ea-lists.ts";
import { DosError } from "../errors.ts";
import { type OpenedHandle, openPipeHandle } from "../opening.ts";
import type { Request } from "../request.ts";
import type { Subcommand } from "../transaction/transaction.ts";
import { PIPE_TYPE_AND_STATE } from "./pipe.ts";

const EXTENDED_RESPONSE = 0x10;
const OPLOCK_GRANTED = 0x8000;
const OPEN_MODE_MASK = 0x13;
const STANDARD_RIGHTS = FILE_ALL_ACCESS & ~0xffff;

/** By OpenMode: 1 opens a file that exists, 2 truncates it, and 0x10 creates one that does not. */
const DISPOSITIONS = new Map<number, number>([
  [0x01, Disposition.OPEN],
  [0x02, Disposition.OVERWRITE],
  [0x10, Disposition.CREATE],
  [0x11, Disposition.OPEN_IF],
  [0x12, Disposition.OVERWRITE_IF],
]);

/** OPEN (MS-CIFS 2.2.4.3). */
export const open: Command = {
  needs: "diskTree",
  wordCounts: [2],
  async run(request) {
    const mode = request.words.u16();
    const path = request.strings.readPath(request.bytes);
    const opened = await dosOpen(request, { path, mode, disposition: Disposition.OPEN });
    return { words: describe(request, opened).u16(grantedMode(mode, opened)) };
  },
};

/** OPEN_ANDX (MS-CIFS 2.2.4.41, MS-SMB 2.2.4.1). */
export const openAndx: Command = {
  needs: "tree",
  wordCounts: [15],
  andx: true,
  async run(request) {
    const { words, bytes, strings } = request;
    const [flags, mode] = [words.u16(), words.u16()];
    const attributes = words.skip(2).u16();
    const openMode = words.skip(4).u16() & OPEN_MODE_MASK;
    const size = words.u32();
    const path = strings.readAligned(bytes);
    if (!request.tree.share) {
      const reply = new Writer().u16(openPipeHandle(request, path).fid).zeros(10).u16(AccessMode.READ_WRITE);
      return { words: reply.bytes(PIPE_TYPE_AND_STATE).u16(CreateAction.OPENED).zeros(6) };
    }
    const executes = (mode & ACCESS_MODE_MASK) === AccessMode.EXECUTE;
    const disposition = DISPOSITIONS.get(openMode) ?? (executes ? Disposition.CREATE : undefined);
    if (disposition === undefined) throw new SmbError(DosError.BAD_ACCESS);

    const opened = await dosOpen(request, { path, mode, flags, attributes, disposition }, async (result) => {
      // Windows takes AllocationSize for the new file's length.
      if (size === 0 || result.action === CreateAction.OPENED || !result.ofile.has(Access.WRITE_DATA)) return;
      await request.core.data.setSize(result.ofile, size);
      result.stat = await result.ofile.info();
    });
    const reply = describe(request, opened)
      .u16(grantedMode(mode, opened) & ACCESS_MODE_MASK)
      .u32(0);
    reply.u16(resultOf(request, opened)).zeros(6);
    return { words: flags & EXTENDED_RESPONSE ? reply.u32(opened.maximalAccess & STANDARD_RIGHTS).u32(0) : reply };
  },
};

/** TRANS2_OPEN2 (MS-CIFS 2.2.6.1): an open that can give a new file extended attributes. */
export const open2: Subcommand = {
  needs: "diskTree",
  eaError: { parameterSize: 30, at: 24 },
  async run({ request, parameters, data }) {
    const [flags, mode] = [parameters.u16(), parameters.u16()];
    const attributes = parameters.skip(2).u16();
    const disposition = DISPOSITIONS.get(parameters.skip(4).u16() & OPEN_MODE_MASK);
    const allocationSize = parameters.u32();
    const path = request.strings.read(parameters.skip(10));
    if (disposition === undefined) throw new SmbError(Status.OBJECT_NAME_COLLISION);
    const eas = decodeOptionalFeaList(data);
    const opened = await dosOpen(request, { path, mode, flags, attributes, disposition, allocationSize, eas });
    const reply = describe(request, opened).u16(grantedMode(mode, opened)).u32(0).u16(resultOf(request, opened));
    return { parameters: reply.zeros(6).u32(opened.stat.eaSize).finish() };
  },
};

function describe({ clock }: Request, { handle, stat }: OpenedHandle): Writer {
  return writeCoreInfo(new Writer().u16(handle.fid), stat, clock);
}

/** Only an FCB open leaves the access to the server. */
function grantedMode(mode: number, { ofile }: OpenedHandle): number {
  if ((mode & ACCESS_MODE_MASK) <= AccessMode.EXECUTE) return mode;
  return ofile.has(Access.WRITE_DATA) ? AccessMode.READ_WRITE : AccessMode.READ;
}

function resultOf(request: Request, { action, ofile }: OpenedHandle): number {
  return action | (hasOplock(request, ofile) ? OPLOCK_GRANTED : 0);
}

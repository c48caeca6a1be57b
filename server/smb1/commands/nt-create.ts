import { clientPath } from "../../core/model/lookup/client-names.ts";
import { CreateAction, CreateOption, type OpenRequest } from "../../core/operations/open/request.ts";
import { Oplock } from "../../core/services/leases/lease.ts";
import { decodeEas } from "../../fscc/ea.ts";
import { PIPE_ALLOCATION } from "../../fscc/query-pipe.ts";
import { writeTimes } from "../../fscc/times-and-sizes.ts";
import { Access } from "../../security/access-mask.ts";
import { Attribute } from "../../wire/attributes.ts";
import { Reader } from "../../wire/reader.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";
import type { Command } from "../command.ts";
import { type OpenedHandle, openHandle, openPipeHandle, requestedOplock } from "../opening.ts";
import { splitPath } from "../paths.ts";
import type { Request } from "../request.ts";
import type { Subcommand } from "../transaction/transaction.ts";
import { PIPE_TYPE_AND_STATE } from "./pipe.ts";

const OPEN_TARGET_DIR = 0x08;
const EXTENDED_RESPONSE = 0x10;
/** From Flags to CreateOptions. */
const COMMON_FIELDS_SIZE = 36;
/** The extended reply has 50 words, and says 42 (MS-SMB 2.2.4.9.2). */
const EXTENDED_WORD_COUNT = 42;
const FileStatus = { NO_EAS: 1, NO_SUBSTREAMS: 2, NO_REPARSETAG: 4 } as const;
const INVALID_OPTIONS =
  CreateOption.SYNCHRONOUS_IO_ALERT | CreateOption.SYNCHRONOUS_IO_NONALERT | CreateOption.RESERVE_OPFILTER;
/** The high bits of SMB_EXT_FILE_ATTR are flags (MS-CIFS 2.2.1.2.3). */
const ATTRIBUTE_MASK = 0xffff;
const WRITE_THROUGH_FLAG = 0x80000000;

const OPLOCK_LEVELS: number[] = [Oplock.NONE, Oplock.EXCLUSIVE, Oplock.BATCH, Oplock.LEVEL_II];

interface Created {
  oplockLevel: number;
  fid: number;
  action: number;
  /** From CreationTime to the reply's end. */
  description: Buffer;
  extended: boolean;
}

/** NT_CREATE_ANDX (MS-CIFS 2.2.4.64, MS-SMB 2.2.4.9). */
export const ntCreateAndx: Command = {
  needs: "tree",
  wordCounts: [24],
  andx: true,
  async run(request) {
    const { words, bytes, strings } = request;
    if (words.skip(1).u16() > bytes.remaining) throw new SmbError(Status.INVALID_PARAMETER, "the name is cut short");
    const name = strings.readAligned(bytes);
    const { oplockLevel, fid, action, description, extended } = await ntCreate(request, words, name);
    return {
      words: new Writer().u8(oplockLevel).u16(fid).u32(action).bytes(description),
      wordCount: extended ? EXTENDED_WORD_COUNT : undefined,
    };
  },
};

/** NT_TRANSACT_CREATE (MS-CIFS 2.2.7.1): the same, with an ACL and extended attributes for a new file. */
export const ntTransactCreate: Subcommand = {
  needs: "tree",
  async run({ request, parameters, data }) {
    const fields = new Reader(parameters.bytes(COMMON_FIELDS_SIZE));
    const contents = new Reader(data);
    const descriptor = contents.bytes(parameters.u32());
    const eas = decodeEas(contents.bytes(parameters.u32()));
    const [_nameLength, _impersonation, _securityFlags] = [parameters.u32(), parameters.u32(), parameters.u8()];
    const name = request.strings.readAligned(parameters);
    const extras = { securityDescriptor: descriptor.length > 0 ? Buffer.from(descriptor) : undefined, eas };
    const { oplockLevel, fid, action, description, extended } = await ntCreate(request, fields, name, extras);
    const reply = new Writer().u8(oplockLevel).u8(Number(extended)).u16(fid).u32(action).u32(0);
    return { parameters: reply.bytes(description).finish() };
  },
};

/** `fields` runs from Flags to CreateOptions, which both commands have in the same order. */
async function ntCreate(
  request: Request,
  fields: Reader,
  name: string,
  extras: Partial<OpenRequest> = {},
): Promise<Created> {
  const [flags, rootFid, desiredAccess, allocationSize] = [fields.u32(), fields.u32(), fields.u32(), fields.size()];
  const [attributes, shareAccess, disposition, options] = [fields.u32(), fields.u32(), fields.u32(), fields.u32()];
  if (!request.tree.share) return createPipe(request, name);
  if (options & INVALID_OPTIONS) throw new SmbError(Status.INVALID_PARAMETER);
  const path = rootFid === 0 ? name : below(request, rootFid, name);
  const opened = await openHandle(request, {
    ...extras,
    path: flags & OPEN_TARGET_DIR ? splitPath(path).folder : path,
    // Windows adds this right to every SMB1 open, and clients count on it.
    desiredAccess: desiredAccess | Access.READ_ATTRIBUTES,
    shareAccess,
    disposition,
    allocationSize,
    attributes: attributes & ATTRIBUTE_MASK,
    options:
      (options & ~CreateOption.CREATE_TREE_CONNECTION) |
      (attributes & WRITE_THROUGH_FLAG ? CreateOption.WRITE_THROUGH : 0),
    caching: requestedOplock(request, flags),
  });
  const extended = (flags & EXTENDED_RESPONSE) !== 0;
  return {
    oplockLevel: OPLOCK_LEVELS.indexOf(request.core.leases.of(opened.ofile)?.state ?? Oplock.NONE),
    fid: opened.handle.fid,
    action: opened.action,
    description: describe(opened, extended),
    extended,
  };
}

/** A name that is relative to an open folder, or the name of a stream of an open file. */
function below(request: Request, rootFid: number, name: string): string {
  const { share, path } = request.handle(rootFid).ofile;
  return clientPath(share, path) + (name.startsWith(":") || name === "" ? name : `\\${name}`);
}

function describe({ ofile, stat, maximalAccess }: OpenedHandle, extended: boolean): Buffer {
  const writer = writeTimes(new Writer(), stat).u32(stat.attributes || Attribute.NORMAL);
  writer.u64(stat.allocationSize).u64(stat.size).u16(0);
  if (!extended) return writer.u16(0).u8(Number(ofile.isDirectory)).finish();
  writer.u16(
    FileStatus.NO_REPARSETAG | (stat.eaSize ? 0 : FileStatus.NO_EAS) | (stat.hasStreams ? 0 : FileStatus.NO_SUBSTREAMS),
  );
  // FileId stays 0: a client that believes WordCount reads its first bytes as ByteCount.
  return writer.u8(Number(ofile.isDirectory)).zeros(24).u32(maximalAccess).u32(0).finish();
}

function createPipe(request: Request, name: string): Created {
  const { fid } = openPipeHandle(request, name);
  const description = new Writer()
    .zeros(32)
    .u32(Attribute.NORMAL)
    .u64(PIPE_ALLOCATION)
    .u64(0)
    .bytes(PIPE_TYPE_AND_STATE);
  return { oplockLevel: 0, fid, action: CreateAction.OPENED, description: description.u8(0).finish(), extended: false };
}

/** The controls that work on an open file (MS-FSCC 2.3, MS-SMB2 3.3.5.15). */
import type { Ofile } from "../core/model/ofile.ts";
import { type Chunk, type Copier, COPY_LIMITS, exceedsLimits, resumeKey } from "../core/operations/fsctl/copy.ts";
import { objectId, volumeId } from "../core/operations/fsctl/object-id.ts";
import { allocatedRanges, type SparseFiles } from "../core/operations/fsctl/sparse.ts";
import type { PreviousVersions } from "../core/services/previous-versions.ts";
import { Access } from "../security/access-mask.ts";
import type { Range } from "../storage/content.ts";
import { Reader } from "../wire/reader.ts";
import { SmbError, Status } from "../wire/status.ts";
import { Writer } from "../wire/writer.ts";
import { NO_OUTPUT, type Output, partial, whole } from "./output.ts";
import { enumerateSnapshots } from "./snapshots.ts";

/** Without the `FSCTL_` prefix. */
export const Fsctl = {
  DFS_GET_REFERRALS: 0x00060194,
  DFS_GET_REFERRALS_EX: 0x000601b0,
  GET_COMPRESSION: 0x0009003c,
  GET_OBJECT_ID: 0x0009009c,
  GET_REPARSE_POINT: 0x000900a8,
  DELETE_REPARSE_POINT: 0x000900ac,
  CREATE_OR_GET_OBJECT_ID: 0x000900c0,
  SET_SPARSE: 0x000900c4,
  QUERY_ALLOCATED_RANGES: 0x000940cf,
  SET_ZERO_DATA: 0x000980c8,
  FILE_LEVEL_TRIM: 0x00098208,
  DUPLICATE_EXTENTS_TO_FILE: 0x00098344,
  SET_COMPRESSION: 0x0009c040,
  PIPE_WAIT: 0x00110018,
  PIPE_TRANSCEIVE: 0x0011c017,
  SRV_REQUEST_RESUME_KEY: 0x00140078,
  QUERY_NETWORK_INTERFACE_INFO: 0x001401fc,
  VALIDATE_NEGOTIATE_INFO: 0x00140204,
  SRV_ENUMERATE_SNAPSHOTS: 0x00144064,
  SRV_COPYCHUNK: 0x001440f2,
  SRV_COPYCHUNK_WRITE: 0x001480f2,
} as const;

interface Operations {
  copier: Copier;
  sparse: SparseFiles;
  versions: PreviousVersions;
}

/** Gives nothing if the control has no output. */
type Control = (
  ofile: Ofile,
  input: Reader,
  maxOutput: number,
  operations: Operations,
) => Promise<Output | void> | Output | void;

const COMPRESSION_FORMAT_NONE = 0;
const RESUME_KEY_SIZE = 24;
const COPY_REPLY_SIZE = 12;
const RANGE_SIZE = 16;

const controls = new Map<number, Control>([
  [Fsctl.GET_COMPRESSION, (_, __, room) => fixed(room, new Writer().u16(COMPRESSION_FORMAT_NONE))],
  [Fsctl.SET_COMPRESSION, setCompression],
  [Fsctl.GET_OBJECT_ID, getObjectId],
  [Fsctl.CREATE_OR_GET_OBJECT_ID, getObjectId],
  [Fsctl.GET_REPARSE_POINT, noReparsePoint],
  [Fsctl.DELETE_REPARSE_POINT, noReparsePoint],
  [
    Fsctl.SET_SPARSE,
    (ofile, input, _, { sparse }) => sparse.setSparse(ofile, input.remaining === 0 || input.u8() !== 0),
  ],
  [Fsctl.QUERY_ALLOCATED_RANGES, queryAllocatedRanges],
  [Fsctl.SET_ZERO_DATA, setZeroData],
  [Fsctl.FILE_LEVEL_TRIM, fileLevelTrim],
  [Fsctl.DUPLICATE_EXTENTS_TO_FILE, duplicateExtentsToFile],
  [Fsctl.SRV_REQUEST_RESUME_KEY, (ofile, _, room) => fixed(room, new Writer().bytes(resumeKey(ofile)).zeros(8))],
  [Fsctl.SRV_ENUMERATE_SNAPSHOTS, (ofile, _, room, { versions }) => enumerateSnapshots(versions, ofile, room)],
  [Fsctl.SRV_COPYCHUNK, copyChunkWithReadAccess],
  [Fsctl.SRV_COPYCHUNK_WRITE, copyChunk],
]);

export async function fsctl(
  operations: Operations,
  ofile: Ofile,
  code: number,
  input: Buffer,
  maxOutput: number,
): Promise<Output> {
  const control = controls.get(code);
  if (!control) throw new SmbError(Status.INVALID_DEVICE_REQUEST);
  return (await control(ofile, new Reader(input), maxOutput, operations)) ?? NO_OUTPUT;
}

function fixed(maxOutput: number, writer: Writer): Output {
  if (writer.length > maxOutput) throw new SmbError(Status.INVALID_PARAMETER, "the reply does not fit");
  return whole(writer.finish());
}

function setCompression(_: Ofile, input: Reader): void {
  if (input.u16() !== COMPRESSION_FORMAT_NONE) throw new SmbError(Status.NOT_SUPPORTED);
}

function noReparsePoint(): never {
  throw new SmbError(Status.NOT_A_REPARSE_POINT);
}

function getObjectId(ofile: Ofile, _: Reader, maxOutput: number): Output {
  const id = objectId(ofile);
  return fixed(
    maxOutput,
    new Writer().bytes(id).bytes(volumeId(ofile.share, ofile.openedAs.fileSystem)).bytes(id).zeros(16),
  );
}

function readOffset(input: Reader): number {
  const value = input.i64();
  if (value < 0n) throw new SmbError(Status.INVALID_PARAMETER, "an offset or length is negative");
  return Number(value);
}

function readRange(input: Reader): Range {
  return { offset: readOffset(input), length: readOffset(input) };
}

async function queryAllocatedRanges(ofile: Ofile, input: Reader, maxOutput: number): Promise<Output> {
  const room = Math.floor(maxOutput / RANGE_SIZE);
  const ranges = await allocatedRanges(ofile, readRange(input), room + 1);
  if (room === 0 && ranges.length > 0) throw new SmbError(Status.BUFFER_TOO_SMALL);
  const writer = new Writer();
  for (const { offset, length } of ranges.slice(0, room)) writer.u64(offset).u64(length);
  return (ranges.length > room ? partial : whole)(writer.finish());
}

function setZeroData(ofile: Ofile, input: Reader, _: number, { sparse }: Operations): Promise<void> {
  const [offset, end] = [readOffset(input), readOffset(input)];
  if (end < offset) throw new SmbError(Status.INVALID_PARAMETER);
  return sparse.zeroData(ofile, { offset, length: end - offset });
}

async function fileLevelTrim(ofile: Ofile, input: Reader, maxOutput: number, { sparse }: Operations): Promise<Output> {
  const ranges: Range[] = [];
  for (let left = input.skip(4).u32(); left > 0; left--) ranges.push(readRange(input));
  const reply = maxOutput === 0 ? NO_OUTPUT : fixed(maxOutput, new Writer().u32(ranges.length));
  for (const range of ranges) await sparse.trim(ofile, range);
  return reply;
}

function duplicateExtentsToFile(ofile: Ofile, input: Reader, _: number, { copier }: Operations): Promise<void> {
  const sourceId = input.skip(8).size();
  return copier.duplicateExtents(ofile, sourceId, { sourceOffset: readOffset(input), ...readRange(input) });
}

function copyChunkWithReadAccess(
  ofile: Ofile,
  input: Reader,
  maxOutput: number,
  operations: Operations,
): Promise<Output> {
  ofile.require(Access.READ_DATA);
  return copyChunk(ofile, input, maxOutput, operations);
}

/** A failure has a reply too: the server's limits, or how far the copy got (MS-SMB2 3.3.5.15.6). */
async function copyChunk(ofile: Ofile, input: Reader, maxOutput: number, { copier }: Operations): Promise<Output> {
  if (maxOutput < COPY_REPLY_SIZE) throw new SmbError(Status.INVALID_PARAMETER);
  const reply = (status: number, chunks: number, chunkBytes: number, bytes: number): Output => ({
    status,
    bytes: new Writer().u32(chunks).u32(chunkBytes).u32(bytes).finish(),
  });
  const source = copier.sourceOfKey(ofile, input.bytes(RESUME_KEY_SIZE));
  const count = input.u32();
  const chunks: Chunk[] = [];
  while (chunks.length < count && chunks.length <= COPY_LIMITS.chunks) {
    // Each chunk comes after a reserved field: the header's, or the one that ends the chunk before.
    chunks.push({ sourceOffset: input.skip(4).size(), offset: input.size(), length: input.u32() });
  }
  if (exceedsLimits(chunks)) {
    return reply(Status.INVALID_PARAMETER, COPY_LIMITS.chunks, COPY_LIMITS.chunkBytes, COPY_LIMITS.totalBytes);
  }
  const copied = await copier.copyChunks(source, ofile, chunks);
  return reply(copied.status, copied.chunks, 0, copied.bytes);
}

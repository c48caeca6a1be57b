/** Copies between two open files without the data crossing the network. */
import { Access, READ_ACCESS, WRITE_ACCESS } from "../../../security/access-mask.ts";
import type { Range } from "../../../storage/content.ts";
import { Attribute } from "../../../wire/attributes.ts";
import { Reader } from "../../../wire/reader.ts";
import { SmbError, Status } from "../../../wire/status.ts";
import { Writer } from "../../../wire/writer.ts";
import type { Ofile } from "../../model/ofile.ts";
import type { OpenFiles } from "../../model/open-files.ts";
import type { Locks } from "../../services/locks/locks.ts";
import type { DataOperations } from "../data.ts";

/** The range is the target's. */
export interface Chunk extends Range {
  sourceOffset: number;
}

export interface Copied {
  status: number;
  chunks: number;
  bytes: number;
}

/** Windows' own, which clients assume until they are told otherwise. */
export const COPY_LIMITS = { chunks: 256, chunkBytes: 1024 * 1024, totalBytes: 16 * 1024 * 1024 } as const;

/** It need not be secret: it works only in the session that has the open. */
export function resumeKey({ id, openedAs }: Ofile): Buffer {
  return new Writer().u64(id).u64(openedAs.fileId).u64(openedAs.generation).finish();
}

export function exceedsLimits(chunks: Chunk[]): boolean {
  return (
    chunks.length > COPY_LIMITS.chunks ||
    chunks.some(({ length }) => length === 0 || length > COPY_LIMITS.chunkBytes) ||
    chunks.reduce((sum, { length }) => sum + length, 0) > COPY_LIMITS.totalBytes
  );
}

export class Copier {
  constructor(
    private readonly openFiles: OpenFiles,
    private readonly locks: Locks,
    private readonly data: DataOperations,
  ) {}

  /** Stops at the first chunk that fails, and tells how far it got. */
  async copyChunks(source: Ofile, target: Ofile, chunks: Chunk[]): Promise<Copied> {
    checkPair(source, target, WRITE_ACCESS);
    const copied: Copied = { status: Status.SUCCESS, chunks: 0, bytes: 0 };
    try {
      for (const chunk of chunks) {
        const [from, to] = await Promise.all([
          source.content.length(),
          target.has(Access.WRITE_DATA) ? undefined : target.content.length(),
        ]);
        if (chunk.sourceOffset + chunk.length > from.size) throw new SmbError(Status.INVALID_VIEW_SIZE);
        if (to && chunk.offset < to.size) throw new SmbError(Status.ACCESS_DENIED, "this open may only append");
        await this.#copy(source, target, chunk);
        copied.chunks++;
        copied.bytes += chunk.length;
      }
    } catch (error) {
      if (!(error instanceof SmbError) || error.status === Status.INVALID_PARAMETER) throw error;
      copied.status = error.status;
    }
    return copied;
  }

  /** Shares blocks between two files (MS-FSA 2.1.5.10.4). The target must be long enough already. */
  async duplicateExtents(target: Ofile, sourceId: number, chunk: Chunk): Promise<void> {
    if (!target.openedAs.fileSystem.canReflink) throw new SmbError(Status.INVALID_DEVICE_REQUEST);
    const source = this.#siblingOf(target, sourceId);
    if (!source) throw new SmbError(Status.INVALID_HANDLE);
    checkPair(source, target, Access.WRITE_DATA);
    if (chunk.length === 0) return;
    const from = await source.info();
    const to = await target.info();
    // Windows rounds the last range up to a whole cluster.
    const length = Math.min(chunk.length, from.size - chunk.sourceOffset);
    if (
      chunk.sourceOffset + chunk.length > Math.max(from.size, from.allocationSize) ||
      chunk.offset + length > to.size ||
      from.attributes & ~to.attributes & Attribute.SPARSE_FILE ||
      (source.stream === target.stream && Math.abs(chunk.offset - chunk.sourceOffset) < length)
    ) {
      throw new SmbError(Status.NOT_SUPPORTED);
    }
    if (length > 0) await this.#copy(source, target, { ...chunk, length });
  }

  sourceOfKey(target: Ofile, key: Buffer): Ofile {
    const source = this.#siblingOf(target, new Reader(key).size());
    if (!source || !resumeKey(source).equals(key))
      throw new SmbError(Status.OBJECT_NAME_NOT_FOUND, "unknown resume key");
    return source;
  }

  #siblingOf(ofile: Ofile, id: number): Ofile | undefined {
    const other = this.openFiles.get(id);
    return other?.caller?.session === ofile.session ? other : undefined;
  }

  async #copy(source: Ofile, target: Ofile, chunk: Chunk): Promise<void> {
    const { sourceOffset, offset, length } = chunk;
    this.locks.checkIo(source, sourceOffset, length, false, source.caller?.pid);
    // Writes to the source that came earlier land first.
    await source.stream.transfers.run("read", sourceOffset, length, () => undefined);
    const count = await this.data.changeRange(target, chunk, () =>
      target.content.copyFrom(source.content, sourceOffset, offset, length),
    );
    source.share.metrics.read(count);
    target.share.metrics.wrote(count);
    if (count < length) throw new SmbError(Status.INVALID_VIEW_SIZE, "the source has shrunk");
  }
}

function checkPair(source: Ofile, target: Ofile, targetRights: number): void {
  source.require(READ_ACCESS);
  target.require(targetRights);
  if (source.isDirectory || target.isDirectory) throw new SmbError(Status.INVALID_DEVICE_REQUEST);
}

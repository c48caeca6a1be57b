/** The state file, as docs/restarts.md describes it. */
import { createHash } from "node:crypto";
import * as z from "zod";
import { isSid, type Sid } from "../../../security/sid.ts";
import { type FileStat, inodeOf } from "../../../storage/file-stat.ts";
import type { Ofile } from "../../model/ofile.ts";
import type { Lease } from "../leases/lease.ts";
import type { LockRange } from "../locks/range-locks.ts";
import type { CreateIdentity, Durability } from "./durability.ts";
import { lockSequencesOf } from "./lock-replays.ts";

const FORMAT = "kubesmb-handles";
const VERSION = 1;

const count = z.number().int().nonnegative();
const decimal = z.string().regex(/^\d{1,20}$/);
const sidSchema = z.custom<Sid>(isSid);

const domainIdentity = z.object({
  sid: sidSchema,
  primaryGroup: sidSchema,
  groups: z.array(sidSchema).readonly(),
  spellings: z.array(z.string()).readonly(),
  caseless: z.boolean(),
});

const savedHandle = z.object({
  id: count,
  user: z.object({ name: z.string(), kind: z.enum(["user", "guest", "anonymous"]), domain: domainIdentity.optional() }),
  path: z.string(),
  stream: z.string(),
  /** Its inode number, whatever id clients are shown. */
  fileId: decimal,
  generation: decimal,
  /** Given if nothing but another process can have changed the file since. */
  changeTime: decimal.optional(),
  /** Of a folder whose client has been told of every change: see `digestOfListing`. */
  listing: z.string().optional(),
  access: count,
  shareAccess: count,
  options: count,
  createAction: count,
  position: z.number().nonnegative(),
  deleteOnClose: z.boolean(),
  nameDeletePending: z.boolean(),
  streamDeletePending: z.boolean(),
  keptWriteTime: decimal.optional(),
  durability: z.object({ timeoutMs: count, persistent: z.boolean() }),
  origin: z.object({ clientGuid: z.string(), createGuid: z.string() }).optional(),
  appInstanceId: z.string().optional(),
  caching: z
    .object({
      state: count,
      lease: z.object({ clientGuid: z.string(), key: z.string(), version: z.literal([1, 2]), epoch: count }).optional(),
      parentKey: z.string().optional(),
    })
    .optional(),
  locks: z.array(z.object({ offset: decimal, length: decimal, exclusive: z.boolean() })),
  lockSequences: z.array(z.tuple([count, count])),
});

export type SavedHandle = z.infer<typeof savedHandle>;

export function savedIdOf({ key }: FileStat): bigint {
  return inodeOf(key) || 1n;
}

/** What shows the next process whether a file or folder has changed since. */
export interface Witness {
  changeTime: bigint | undefined;
  listing?: string;
}

/** What the services hold about an open. */
interface Held extends Witness {
  durability?: Durability;
  origin?: CreateIdentity;
  createAction?: number;
  appInstanceId?: string;
  lease: Lease | undefined;
  parentKey: string | undefined;
  locks: LockRange[];
}

/** Of a domain user's groups, which can be a thousand, only those that let them into the share. */
function savedUser({ user: { name, kind, domain }, share }: Ofile): SavedHandle["user"] {
  const named = new Set(share.config.domainAccess?.map(({ sid }) => sid));
  return { name, kind, domain: domain && { ...domain, groups: domain.groups.filter((sid) => named.has(sid)) } };
}

export function describe(ofile: Ofile, held: Held): SavedHandle {
  const { openedAs, stream } = ofile;
  const { changeTime, lease, durability = { timeoutMs: 0, persistent: false } } = held;
  return {
    id: ofile.id,
    user: savedUser(ofile),
    path: ofile.path,
    stream: stream.name,
    fileId: String(savedIdOf(openedAs)),
    generation: String(BigInt.asUintN(64, openedAs.generation)),
    changeTime: changeTime?.toString(),
    // A break that has not been answered is not saved, so the next process has to send it again.
    listing: lease?.breaking ? undefined : held.listing,
    access: ofile.access >>> 0,
    shareAccess: ofile.shareAccess,
    options: ofile.options >>> 0,
    createAction: held.createAction ?? 0,
    position: ofile.position,
    deleteOnClose: ofile.deleteOnClose,
    nameDeletePending: !!ofile.link.deletedBy,
    streamDeletePending: !!stream.deletedBy,
    keptWriteTime: ofile.keptWriteTime?.toString(),
    durability,
    origin: held.origin,
    appInstanceId: held.appInstanceId,
    caching: lease && {
      state: lease.state,
      lease: lease.identity && { ...lease.identity, epoch: lease.epoch },
      parentKey: held.parentKey,
    },
    locks: held.locks.map(({ offset, length, exclusive }) => ({
      offset: String(offset),
      length: String(length),
      exclusive,
    })),
    lockSequences: [...lockSequencesOf(ofile)],
  };
}

export function encodeStateFile(owner: string, handles: SavedHandle[]): Buffer {
  const body = JSON.stringify(handles);
  return Buffer.from(`${JSON.stringify({ format: FORMAT, version: VERSION, owner, sha256: sha256(body) })}\n${body}`);
}

/** Throws an Error that says what is wrong with the file. */
export function decodeStateFile(owner: string, bytes: Buffer): SavedHandle[] {
  const [firstLine = "", body = ""] = bytes.toString().split("\n");
  const header = z.looseObject({ format: z.literal(FORMAT), version: z.number() }).safeParse(parseJson(firstLine)).data;
  if (!header) throw new Error("it is not a kubesmb state file");
  if (header.version !== VERSION) throw new Error(`its version is ${header.version}, and this server reads ${VERSION}`);
  if (header.owner !== owner) throw new Error("another server or share wrote it");
  if (header.sha256 !== sha256(body)) throw new Error("its checksum is wrong");
  const handles = z.array(savedHandle).safeParse(parseJson(body)).data;
  if (!handles) throw new Error("it holds a malformed handle");
  return handles;
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function sha256(text: string): string {
  return createHash("sha256").update(text).digest("hex");
}

import { unrepeatedId } from "../../../storage/file-ids.ts";
import type { EntryStat } from "../../../storage/file-stat.ts";
import { Reader } from "../../../wire/reader.ts";
import { Writer } from "../../../wire/writer.ts";
import type { Client } from "../../model/client.ts";
import type { Session } from "../../model/session.ts";
import type { Tree } from "../../model/tree.ts";

const SERVER_QUERY = 1;
const QUERY_SIZE = 24;
const Wanted = { SERVER_CAPABILITIES: 1, VOLUME_CAPABILITIES: 2, MODEL: 4, ALL: 7 } as const;
const Capability = { READ_DIR_ATTRIBUTES: 1, UNIX_BASED: 4 } as const;
const VolumeCapability = { CASE_SENSITIVE: 2, FULL_SYNC: 4 } as const;
/** Finder picks the server's icon by this. */
const MODEL = "Xserve";

/** A Mac asks once, on its first tree, for the whole connection. */
const capabilities = new WeakMap<Client, number>();

/** The reply to an `AAPL` create context; undefined for a command that we do not offer. */
export function answerAppleContext(data: Buffer, tree: Tree): Buffer | undefined {
  const query = new Reader(data);
  if (data.length < QUERY_SIZE || query.u32() !== SERVER_QUERY) return undefined;
  const wanted = query.skip(4).u32() & Wanted.ALL;
  const agreed = query.skip(4).u32() & Capability.READ_DIR_ATTRIBUTES;
  const reply = new Writer().u32(SERVER_QUERY).u32(0).u64(wanted);
  if (wanted & Wanted.SERVER_CAPABILITIES) {
    capabilities.set(tree.session.client, agreed);
    reply.u64(agreed | Capability.UNIX_BASED);
  }
  if (wanted & Wanted.VOLUME_CAPABILITIES) {
    const config = tree.share?.config;
    // A Mac takes any share with full sync for a place to back up to.
    const fullSync = config?.timeMachine ? VolumeCapability.FULL_SYNC : 0;
    reply.u64(fullSync | (config?.names.caseSensitive ? VolumeCapability.CASE_SENSITIVE : 0));
  }
  if (wanted & Wanted.MODEL)
    reply
      .u32(0)
      .u32(MODEL.length * 2)
      .utf16(MODEL);
  return reply.finish();
}

export function isMac(session: Session): boolean {
  return capabilities.has(session.client);
}

export function wantsMacListings(session: Session): boolean {
  return capabilities.get(session.client) === Capability.READ_DIR_ATTRIBUTES;
}

/** A Mac finds a file in its cache by the id alone, so it would take a new file for the one that had its inode. */
export function fileIdFor(session: Session, stat: EntryStat): bigint {
  return isMac(session) ? unrepeatedId(stat) : stat.fileId;
}

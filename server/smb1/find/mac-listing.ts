import { countChildren, macInfo } from "../../core/operations/apple/index.ts";
import type { Entry } from "../../core/services/searches/entry.ts";
import { Access } from "../../security/access-mask.ts";
import { Attribute } from "../../wire/attributes.ts";
import { Writer } from "../../wire/writer.ts";
import type { Request } from "../request.ts";
import type { Listing } from "./listing.ts";
import { countedOemName } from "./shown-name.ts";

const FILE_LOCKED = 0x01;
const MAX_CHILDREN = 0xffff;
const SHORT_NAME_SIZE = 24;
/** AccessCntrl repeats these for the owner, the group and everyone. */
const Right = { SEARCH: 0x111, WRITE: 0x222, READ: 0x444 } as const;

/** Level 0x302, SMB_MAC_FIND_BOTH_HFS_INFO, of the Macintosh extensions in SNIA's CIFS Technical Reference. */
export class MacListing implements Listing {
  lastEntry = 0;
  lastName = 0;
  readonly #writer = new Writer();
  readonly #request: Request;
  readonly #room: number;

  constructor(request: Request, room: number) {
    this.#request = request;
    this.#room = room;
  }

  get bytes(): Buffer {
    return this.#writer.finish();
  }

  async add(entry: Entry): Promise<boolean> {
    const { strings, tree, session } = this.#request;
    const { stat, shortName } = entry;
    const { finderInfo, resourceForkSize, maximalAccess } = await macInfo(tree.disk, session.user, entry.path, stat);
    const children =
      stat.kind === "directory" && maximalAccess & Access.LIST_DIRECTORY
        ? await countChildren(tree.disk, entry.path, MAX_CHILDREN)
        : 0;
    const name = strings.unicode ? strings.encode(entry.name) : countedOemName(entry, strings);
    const writer = this.#writer;
    const end = writer.length;
    const start = writer.align(8).length;
    writer.u32(0).u32(entry.resumeKey).u64(stat.creationTime).u64(stat.lastWriteTime).u64(stat.changeTime);
    writer.u64(stat.size).u64(resourceForkSize).u64(stat.allocationSize).u64(resourceForkSize);
    writer.u32(stat.attributes || Attribute.NORMAL).u8(stat.attributes & Attribute.READONLY ? FILE_LOCKED : 0);
    writer.u8(0).u16(children).u32(accessControl(maximalAccess)).bytes(finderInfo).u32(name.length);
    writer
      .u8(shortName.length * 2)
      .u8(0)
      .utf16(shortName)
      .zeros(SHORT_NAME_SIZE - shortName.length * 2);
    const nameAt = writer.length;
    writer
      .bytes(name)
      .zeros(strings.unicode ? strings.terminator : 0)
      .u32(Number(stat.fileId & 0xffffffffn));
    if (writer.length > this.#room) {
      writer.length = end;
      return false;
    }
    writer.setU32(this.lastEntry, start - this.lastEntry);
    [this.lastEntry, this.lastName] = [start, nameAt];
    return true;
  }
}

function accessControl(access: number): number {
  return (
    (access & Access.READ_DATA ? Right.READ : 0) |
    (access & Access.WRITE_DATA ? Right.WRITE : 0) |
    (access & Access.EXECUTE ? Right.SEARCH : 0)
  );
}

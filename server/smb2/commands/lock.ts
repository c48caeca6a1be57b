import type { Waiting } from "../../async/waiting.ts";
import type { Ofile } from "../../core/model/ofile.ts";
import type { DataOperations } from "../../core/operations/data.ts";
import { lockSequencesOf } from "../../core/services/durable/lock-replays.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { type Command, emptyReply } from "../command.ts";
import { Dialect } from "../dialect.ts";
import { FILE_ID_SIZE } from "../header.ts";

const Flag = { SHARED: 0x01, EXCLUSIVE: 0x02, UNLOCK: 0x04, FAIL_IMMEDIATELY: 0x10 } as const;
const SEQUENCE_SLOTS = 64;

interface Element {
  offset: bigint;
  length: bigint;
  flags: number;
}

/** LOCK (MS-SMB2 2.2.26 and 3.3.5.14). */
export const lock: Command = {
  needs: "file",
  async run({ body, ofile, dialect, session, waiting, core: { data, durable } }) {
    const count = body.u16();
    const sequence = body.u32();
    body.skip(FILE_ID_SIZE);
    const elements = Array.from({ length: count }, (): Element => {
      const element = { offset: body.u64(), length: body.u64(), flags: body.u32() };
      body.skip(4);
      return element;
    });
    if (!elements[0]) throw new SmbError(Status.INVALID_PARAMETER);
    const unlocks = elements[0].flags & Flag.UNLOCK;
    if (!unlocks && session.isExpired) throw new SmbError(Status.NETWORK_SESSION_EXPIRED);

    // A client that may send a request again numbers it, in one of its slots.
    const [slot, number] = [sequence >>> 4, sequence & 0xf];
    const replayable =
      dialect >= Dialect.SMB_3_0 || (dialect === Dialect.SMB_2_1 && durable.traitsOf(ofile).durability);
    const slots = replayable && slot >= 1 && slot <= SEQUENCE_SLOTS ? lockSequencesOf(ofile) : undefined;
    if (slots?.get(slot) === number) return emptyReply;
    slots?.delete(slot);
    let done = false;
    try {
      if (unlocks) await unlockAll(data, ofile, elements);
      else await lockAll(data, ofile, elements, waiting);
      slots?.set(slot, number);
      done = true;
    } finally {
      await durable.changed(ofile)?.catch(async (error: unknown) => {
        // A lock that would not outlive a crash is refused, and so must not be held.
        slots?.delete(slot);
        if (done && !unlocks) for (const element of elements) await data.unlock(ofile, element);
        throw error;
      });
    }
    return emptyReply;
  },
};

/** Those before a failure stay unlocked. */
async function unlockAll(data: DataOperations, ofile: Ofile, elements: Element[]): Promise<void> {
  for (const element of elements) {
    if (element.flags !== Flag.UNLOCK) throw new SmbError(Status.INVALID_PARAMETER);
    await data.unlock(ofile, element);
  }
}

function lockAll(data: DataOperations, ofile: Ofile, elements: Element[], waiting: Waiting): Promise<void> {
  const blocks = elements.some(({ flags }) => !(flags & Flag.FAIL_IMMEDIATELY));
  const ranges = elements.map(({ offset, length, flags }) => {
    const kind = flags & ~Flag.FAIL_IMMEDIATELY;
    if ((kind !== Flag.SHARED && kind !== Flag.EXCLUSIVE) || (blocks && elements.length > 1)) {
      throw new SmbError(Status.INVALID_PARAMETER);
    }
    return { offset, length, exclusive: kind === Flag.EXCLUSIVE };
  });
  return data.lock(ofile, ranges, blocks ? { waiting } : undefined);
}

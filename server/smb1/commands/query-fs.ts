import { FsClass, queryFsInformation, SECTOR_SIZE, volumeSerial } from "../../fscc/query-fs.ts";
import { Writer } from "../../wire/writer.ts";
import type { Command } from "../command.ts";
import { classOf } from "../levels.ts";
import type { Subcommand } from "../transaction/transaction.ts";

const Level = {
  ALLOCATION: 1,
  VOLUME: 2,
  FS_VOLUME: 0x102,
  FS_SIZE: 0x103,
  FS_DEVICE: 0x104,
  FS_ATTRIBUTE: 0x105,
} as const;
const CLASSES = new Map<number, number>([
  [Level.FS_VOLUME, FsClass.VOLUME],
  [Level.FS_SIZE, FsClass.SIZE],
  [Level.FS_DEVICE, FsClass.DEVICE],
  [Level.FS_ATTRIBUTE, FsClass.ATTRIBUTE],
]);
const MOST_SECTORS_IN_A_UNIT = { NT: 0x8000, DOS: 64 };
const MAX_LABEL_BYTES = 254;

/** QUERY_INFORMATION_DISK (MS-CIFS 2.2.4.57). DOS overflows beyond 2 GiB, so its dialects are told no more. */
export const queryInformationDisk: Command = {
  needs: "diskTree",
  wordCounts: [0],
  async run({ core, tree, connection }) {
    const mostSectors = MOST_SECTORS_IN_A_UNIT[connection.dialect === "NT1" ? "NT" : "DOS"];
    const { sectors, total, free } = inUnits(await core.usage.space(tree.disk), 0xffff, mostSectors);
    return { words: new Writer().u16(total).u16(sectors).u16(SECTOR_SIZE).u16(free).u16(0) };
  },
};

/** TRANS2_QUERY_FS_INFORMATION (MS-CIFS 2.2.6.4). */
export const queryFs: Subcommand = {
  needs: "diskTree",
  async run({ request: { core, tree, strings }, parameters, maxData }) {
    const level = parameters.u16();
    const share = tree.disk;
    if (level === Level.ALLOCATION) {
      const { sectors, total, free } = inUnits(await core.usage.space(share), 0xffffffff, 2 ** 31);
      return { data: new Writer().u32(0).u32(sectors).u32(total).u32(free).u16(SECTOR_SIZE).finish() };
    }
    if (level === Level.VOLUME) {
      const label = strings.encode(share.name).subarray(0, MAX_LABEL_BYTES);
      return {
        data: new Writer().u32(volumeSerial(share)).u8(label.length).bytes(label).zeros(strings.terminator).finish(),
      };
    }
    const { bytes, status } = await queryFsInformation(core.usage, share, classOf(level, CLASSES), maxData);
    return { status, data: bytes };
  },
};

/** The volume's size in the smallest units, of 4 KiB or more, whose count fits its field. */
function inUnits(
  { totalBytes, availableBytes }: Record<"totalBytes" | "availableBytes", number>,
  mostUnits: number,
  mostSectors: number,
): Record<"sectors" | "total" | "free", number> {
  let sectors = 8;
  while (sectors < mostSectors && totalBytes / (sectors * SECTOR_SIZE) > mostUnits) sectors *= 2;
  const units = (bytes: number): number => Math.min(Math.floor(bytes / (sectors * SECTOR_SIZE)), mostUnits);
  return { sectors, total: units(totalBytes), free: units(availableBytes) };
}

/** 100-nanosecond ticks since 1601-01-01 UTC (MS-DTYP 2.3.3). */
export type FileTime = bigint;

export const TICKS_PER_SECOND = 10_000_000n;
const UNIX_EPOCH = 11_644_473_600n * TICKS_PER_SECOND;

export function fromUnix(seconds: bigint, nanoseconds = 0): FileTime {
  return UNIX_EPOCH + seconds * TICKS_PER_SECOND + BigInt(Math.floor(nanoseconds / 100));
}

export function toUnix(time: FileTime): { seconds: bigint; nanoseconds: number } {
  const ticks = time % TICKS_PER_SECOND;
  return { seconds: (time - ticks - UNIX_EPOCH) / TICKS_PER_SECOND, nanoseconds: Number(ticks) * 100 };
}

export function fileTimeNow(): FileTime {
  return UNIX_EPOCH + BigInt(Date.now()) * 10_000n;
}

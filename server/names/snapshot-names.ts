/** The times in the names of snapshots, and in the tokens by which clients name them. Times are Unix seconds. */

const TOKEN = String.raw`@GMT-\d{4}\.\d\d\.\d\d-\d\d\.\d\d\.\d\d`;
const WHOLE_TOKEN = new RegExp(`^${TOKEN}$`, "i");
const TOKEN_IN_PATH = new RegExp(String.raw`(^|[\\/])(${TOKEN})(?:[\\/]|$)`, "i");
/** A date, and perhaps a time and a zone, with any or no separators. */
const TIME = new RegExp(
  String.raw`(?<!\d)((?:19|20)\d\d)[-._]?(\d\d)[-._]?(\d\d)` +
    String.raw`(?:[-._:T ]?(\d\d)[-._:h]?(\d\d)(?:[-._:m]?(\d\d))?(?:([-+])(0\d|1[0-4]):?([0134][05]))?)?(?!\d)`,
  "g",
);

/** Such as `daily-2026-03-01_0915` or `20260301T091500+0100`. Without a zone it is UTC. */
export function timeInName(name: string): number | undefined {
  for (const [, year, month, day, hour = "00", minute = "00", second = "00", sign, ...zone] of name.matchAll(TIME)) {
    const text = `${year}-${month}-${day}T${hour}:${minute}:${second}.000Z`;
    const time = new Date(text);
    // `Date` takes the 30th of February for a day in March.
    if (time.toJSON() !== text) continue;
    const offset = sign ? Number(`${sign}1`) * (Number(zone[0]) * 3600 + Number(zone[1]) * 60) : 0;
    return time.getTime() / 1000 - offset;
  }
  return undefined;
}

/** MS-SMB 2.2.1.1.1. */
export function snapshotToken(time: number): string {
  return `@GMT-${new Date(time * 1000).toISOString().slice(0, 19).replace(/[-:]/g, ".").replace("T", "-")}`;
}

export function isSnapshotToken(name: string): boolean {
  return WHOLE_TOKEN.test(name);
}

/** Takes the token out of a client's path, where it may be any of the names. One that is no date is the time NaN. */
export function splitSnapshotToken(path: string): { path: string; time: number } | undefined {
  const token = TOKEN_IN_PATH.exec(path)?.[2];
  if (token === undefined) return undefined;
  const rest = path.replace(TOKEN_IN_PATH, (whole: string, before: string) => (whole.endsWith(token) ? "" : before));
  return { path: rest, time: timeInName(token) ?? Number.NaN };
}

import { type FileTime, fromUnix, toUnix } from "../wire/filetime.ts";

const FIRST_DOS_YEAR = 1980;
const FIRST_DOS_SECOND = Date.UTC(FIRST_DOS_YEAR, 0, 1) / 1000;
const LAST_DOS_SECOND = Date.UTC(2107, 11, 31, 23, 59, 58) / 1000;
const NO_TIME = 0xffffffff;

/** One takes longer to make than a whole login. */
const formats = new Map<string, Intl.DateTimeFormat>();

/**
 * The older commands give local times (MS-CIFS 2.2.1.4). A client learns the zone's offset once, at NEGOTIATE, and
 * applies it to every date, so a connection keeps that offset through a change to or from summer time.
 */
export class DosClock {
  /** What is added to local time to get UTC. */
  readonly minutesWest: number;

  constructor(timeZone: string) {
    const format = formats.get(timeZone) ?? new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
    formats.set(timeZone, format);
    const offset = format.format(new Date());
    const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d+):(\d+)/.exec(offset) ?? [];
    this.minutesWest = (sign === "+" ? -1 : 1) * (Number(hours) * 60 + Number(minutes));
  }

  toUtime(time: FileTime): number {
    return Math.min(Math.max(this.#localSeconds(time), 0), NO_TIME - 1);
  }

  /** Gives undefined for the values that mean "leave it alone". */
  fromUtime(seconds: number): FileTime | undefined {
    return seconds === 0 || seconds === NO_TIME ? undefined : fromUnix(BigInt(seconds + this.minutesWest * 60));
  }

  toDos(time: FileTime): { date: number; time: number } {
    const local = new Date(Math.min(Math.max(this.#localSeconds(time), FIRST_DOS_SECOND), LAST_DOS_SECOND) * 1000);
    return {
      date: ((local.getUTCFullYear() - FIRST_DOS_YEAR) << 9) | ((local.getUTCMonth() + 1) << 5) | local.getUTCDate(),
      time: (local.getUTCHours() << 11) | (local.getUTCMinutes() << 5) | (local.getUTCSeconds() >> 1),
    };
  }

  fromDos(date: number, time: number): FileTime | undefined {
    if (date === 0 || date === 0xffff) return undefined;
    const year = FIRST_DOS_YEAR + (date >> 9);
    const local = Date.UTC(year, ((date >> 5) & 15) - 1, date & 31, time >> 11, (time >> 5) & 63, (time & 31) * 2);
    return fromUnix(BigInt(local / 1000 + this.minutesWest * 60));
  }

  #localSeconds(time: FileTime): number {
    return Number(toUnix(time).seconds) - this.minutesWest * 60;
  }
}

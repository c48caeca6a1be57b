import { expect, test } from "vitest";
import { snapshotToken, splitSnapshotToken, timeInName } from "../../../server/names/index.ts";

test.for([
  ["@GMT-2026.03.01-09.15.07", "09:15:07"],
  ["autosnap_2026-03-01_09:15:07_daily", "09:15:07"],
  ["zfs-auto-snap_hourly-2026-03-01-0915", "09:15:00"],
  ["auto-2026-03-01_09-15", "09:15:00"],
  ["hourly.2026-03-01_0915", "09:15:00"],
  ["_scheduled-2026-03-01-09_15_07_UTC_1099511627776", "09:15:07"],
  ["home.20260301T101507+0100", "09:15:07"],
  ["20260301091507", "09:15:07"],
  ["daily-2026-03-01", "00:00:00"],
])("%s holds a time", ([name, time]) => {
  expect(timeInName(name)).toBe(Date.parse(`2026-03-01T${time}Z`) / 1000);
});

test.for(["nightly.0", "42", "2026-02-30", "before-upgrade-2026", "120260301"])("%s holds no time", (name) => {
  expect(timeInName(name)).toBeUndefined();
});

test("a token may be any name of a path", () => {
  const token = snapshotToken(1e9);
  for (const path of [`${token}\\a\\b`, `a\\${token}\\b`, `a\\b\\${token}`]) {
    expect(splitSnapshotToken(path)).toEqual({ path: "a\\b", time: 1e9 });
  }
  expect(splitSnapshotToken(`a\\x${token}`)).toBeUndefined();
});

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cloneRoot } from "../support/user.ts";

export type Result = "pass" | "fail" | "skip" | "timeout";

export interface Case {
  name: string;
  /** Such as `smb2.lease`. */
  suite: string;
  samba: Result;
  sambaSeconds: number;
}

const SOURCE = join(cloneRoot, "test/conformance");
const PASSING = join(SOURCE, "passing.txt");
const SLOW_SECONDS = 30;

function lines(file: string): string[] {
  return readFileSync(file, "utf8")
    .split("\n")
    .filter((line) => line !== "" && !line.startsWith("#"));
}

export function allCases(): Case[] {
  return lines(join(SOURCE, "samba-4.22.tsv")).map((line) => {
    const [name = "", samba, seconds] = line.split("\t");
    return { name, suite: name.split(".", 2).join("."), samba: samba as Result, sambaSeconds: Number(seconds) };
  });
}

/** A filter is a case's name, a suite's, or a pattern with `*`. */
export function matches({ name }: Case, filter: string): boolean {
  const pattern = filter.replace(/[^\w*]/g, "\\$&").replaceAll("*", ".*");
  return new RegExp(`^${pattern}($|\\.)`).test(name);
}

export function runsInCi({ suite, sambaSeconds }: Case): boolean {
  return sambaSeconds < SLOW_SECONDS || suite === "raw.search" || suite === "raw.write";
}

/** These cut a connection, with iptables or with a control that only Samba's test builds have. Samba fails them too. */
export function blocksTcp({ name }: Case): boolean {
  return /-pending3|multichannel\.(oplocks\.test[23]|leases\.test[24])|oplock\.batch22b/.test(name);
}

export function readPassing(): Set<string> {
  return new Set(lines(PASSING));
}

export function writePassing(names: Iterable<string>): void {
  const heading = "# The smbtorture cases that kubesmb passes. Written by `npm run conformance -- --update`.";
  writeFileSync(PASSING, `${[heading, ...[...names].sort()].join("\n")}\n`);
}

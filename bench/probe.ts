import { spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { PASSWORD, USER } from "./kubesmb.ts";
import { SHARE, type Target } from "./target.ts";

const SCRIPT = fileURLToPath(new URL("../../bench/probe.py", import.meta.url));

/** The milliseconds that each of probe.py's requests took; with `during`, those made while that work ran. */
export async function probe(
  target: Target,
  mode: "first-page" | "small",
  path: string,
  during?: () => Promise<unknown>,
): Promise<number[]> {
  const child = spawn("/usr/bin/python3", [SCRIPT, String(target.port), SHARE, USER, PASSWORD, mode, path], {
    stdio: ["pipe", "pipe", "inherit"],
  });
  const closed = once(child, "close");
  let output = "";
  child.stdout.setEncoding("utf8").on("data", (text: string) => {
    output += text;
  });
  try {
    await Promise.race([once(child.stdout, "data"), closed]);
    await during?.();
  } finally {
    child.stdin.destroy();
  }
  const [code] = await closed;
  if (code !== 0) throw new Error(`probe.py failed against ${target.name}`);
  return output.trim().split("\n").map(Number);
}

import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { cliPath, start, until } from "../support/process.ts";
import { testFolder } from "../support/volume.ts";

const SERVE = '"$NODE" "$KUBESMB" serve . --listen 127.0.0.1:0';

/** Runs a shell's line on a terminal of its own, which closes when `script` is killed. */
function onTerminal(line: string) {
  const cwd = testFolder();
  const env = { SHELL: "/bin/sh", NODE: process.execPath, KUBESMB: cliPath };
  const terminal = start("script", ["--quiet", "--command", line, "/dev/null"], { cwd, env });
  onTestFinished(() => terminal.stop("SIGKILL"));
  const written = (name: string) =>
    until(`${name} is written`, () => existsSync(join(cwd, name)) && readFileSync(join(cwd, name), "utf8"));
  return { terminal, written };
}

test("on a terminal the log is readable, and the line to connect with follows it", async () => {
  const { terminal } = onTerminal(`exec ${SERVE}`);
  await terminal.printed(/file manager/);
  expect(terminal.output).toMatch(/^\d\d:\d\d:\d\d INFO +listening .*\s+Share "share"/);
});

test("a log that goes to a file is JSON, and the password stays on the terminal", async () => {
  const { terminal, written } = onTerminal(`echo $$ >pid; exec ${SERVE} >log`);
  await terminal.printed(/password \w+/);
  const log = await written("log");
  process.kill(Number(await written("pid")));
  expect(JSON.parse(log)).toMatchObject({ msg: "listening" });
});

test("closing the terminal stops the server cleanly", async () => {
  // As a login shell does, this one passes the hangup on to its job.
  const { terminal, written } = onTerminal(`${SERVE} & trap "kill -HUP $!" HUP; wait; wait $!; echo $? >code`);
  await terminal.printed(/file manager/);
  await terminal.stop("SIGKILL");
  expect(await written("code")).toBe("0\n");
});

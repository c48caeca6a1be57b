import { execFileSync } from "node:child_process";
import { closeSync, openSync, readdirSync, watch } from "node:fs";
import { join } from "node:path";
import { test } from "vitest";
import { Fcntl, LockType } from "../../server/native/flags.ts";
import { callNow } from "../../server/native/job.ts";
import { mountRemote } from "../support/mounts.ts";
import { startPair } from "../support/pair.ts";
import { until } from "../support/process.ts";
import { asRoot } from "../support/root.ts";

const SOUND = { lost: [], stolen: 0 };

function lock(fd: number, command: number, offset: number) {
  const range = Buffer.from(BigInt64Array.of(BigInt(offset), 1n).buffer);
  return callNow((job) => job.add("lock", fd, command, LockType.WRLCK, range));
}

test.concurrent("a server whose volume stalls drops its clients and ends before the standby serves", async (context) => {
  const { expect, onTestFinished } = context;
  const { a, b, folder, writer, chooseB } = await startPair(context, (it) => mountRemote(it, onTestFinished));
  const daemon = execFileSync("pgrep", ["-f", `bindfs ${folder} ${a.volume}`], { encoding: "utf8" }).trim();
  asRoot("kill", "-STOP", daemon);
  try {
    chooseB();
    await b.is("active");
    expect(a.process.output).toContain("its claim could not be renewed in time");
    await writer.writesOn(1);
  } finally {
    asRoot("kill", "-CONT", daemon);
  }
  await a.process.exited;
  expect(await writer.finish()).toEqual(SOUND);
});

test.concurrent("a handle is kept while the storage remembers the dead server's locks, and then gets them", async (context) => {
  const { expect } = context;
  const { a, folder, writer, claims, chooseB } = await startPair(context);
  await a.process.stop("SIGKILL");
  const [data, claim, outsider] = [
    join(folder, "data"),
    join(claims(), readdirSync(claims())[0]!),
    join(folder, "data"),
  ].map((path) => openSync(path, "r+")) as [number, number, number];
  // As NFS would, for its client's lease.
  expect([lock(data, Fcntl.OFD_SETLK, 0), lock(claim, Fcntl.OFD_SETLK, 1 << 20)]).toEqual([
    LockType.WRLCK,
    LockType.WRLCK,
  ]);
  chooseB();
  await writer.writesOn(1);
  for (const fd of [data, claim]) closeSync(fd);
  await until("the successor has the lock", () => lock(outsider, Fcntl.OFD_GETLK, 0) === LockType.WRLCK);
  closeSync(outsider);
  expect(await writer.finish()).toEqual(SOUND);
});

test.concurrent("a server that stops has let go of its clients' locks by the time that its claim is gone", async (context) => {
  const { a, folder, claims } = await startPair(context);
  const outsider = openSync(join(folder, "data"), "r+");
  const watcher = watch(claims());
  context.onTestFinished(() => (watcher.close(), closeSync(outsider)));
  const held = new Promise((resolve) =>
    watcher.on("change", (kind) => kind === "rename" && resolve(lock(outsider, Fcntl.OFD_GETLK, 0))),
  );
  a.process.child.kill("SIGTERM");
  context.expect(await held).toBe(LockType.UNLCK);
});

test.concurrent("a handle is not given back if another process took its lock during the takeover", async (context) => {
  const { a, folder, writer, chooseB } = await startPair(context);
  await a.process.stop("SIGKILL");
  const outsider = openSync(join(folder, "data"), "r+");
  context.onTestFinished(() => closeSync(outsider));
  lock(outsider, Fcntl.OFD_SETLK, 0);
  chooseB();
  await context.expect(writer.writesOn(1)).rejects.toThrow("OBJECT_NAME_NOT_FOUND");
});

import { execFileSync } from "node:child_process";
import { closeSync, constants, openSync, writeFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { addon } from "../../../server/native/addon.ts";
import { Errno, O_RDONLY } from "../../../server/native/flags.ts";
import { callNow, Job, jobsUnderWay } from "../../../server/native/job.ts";
import { readRecord } from "../../../server/native/record.ts";
import { setXattr, testFolder } from "../../support/volume.ts";

function open(path: string, flags = O_RDONLY): number {
  const fd = openSync(path, flags);
  onTestFinished(() => closeSync(fd));
  return fd;
}

function openFifo(): number {
  const path = join(testFolder(), "fifo");
  execFileSync("mkfifo", [path]);
  return open(path, constants.O_RDWR | constants.O_NONBLOCK);
}

async function runJob<T>(job: Job, read: () => T) {
  await job.start("brief");
  return job.finish(read);
}

function readJob(folder: number, name: string): Promise<string | number[]> {
  const data = Buffer.alloc(64);
  const job = new Job(data);
  const file = job.add("open", folder, name, O_RDONLY, 0);
  const read = job.add("read", file, 0);
  job.add("close", file);
  return runJob(job, () =>
    job.result(read) < 0 ? [job.result(file), job.result(read)] : data.toString("utf8", 0, job.result(read)),
  );
}

test("each of many jobs at once gets its own result", async () => {
  const folder = testFolder();
  const names = Array.from({ length: 300 }, (_, i) => String(i));
  for (const name of names) writeFileSync(join(folder, name), name);
  const fd = open(folder);
  expect(await Promise.all(names.map((name) => readJob(fd, name)))).toEqual(names);
  expect(jobsUnderWay()).toBe(0);
});

test("a step whose descriptor was never opened is skipped", async () => {
  expect(await readJob(open(testFolder()), "missing")).toEqual([-Errno.ENOENT, -Errno.ECANCELED]);
});

test("a path that outgrows the arena is passed whole", async () => {
  expect(await readJob(open(testFolder()), "x".repeat(100_000))).toEqual([-Errno.ENAMETOOLONG, -Errno.ECANCELED]);
});

test("jobs that block hold up no other", async () => {
  const folder = testFolder();
  writeFileSync(join(folder, "a"), "free");
  const fifo = openFifo();
  const blocked = Array.from({ length: 40 }, () => {
    const job = new Job();
    job.add("waitReadable", fifo);
    return runJob(job, () => "released");
  });
  expect(await Promise.race([...blocked, readJob(open(folder), "a")])).toBe("free");
  writeSync(fifo, "x");
  await Promise.all(blocked);
});

test("a step that runs beside its job holds up no later one, and the job ends with it", async () => {
  const fifo = openFifo();
  const job = new Job(Buffer.from("x"));
  const steps = [job.beside().add("waitReadable", fifo), job.add("write", fifo, -1, 0)];
  expect(await runJob(job, () => steps.map((step) => job.result(step)))).toEqual([1, 1]);
});

test("a step can wait for those that run beside its job", async () => {
  const fifo = openFifo();
  const job = new Job(Buffer.alloc(8));
  job.beside().add("waitReadable", fifo);
  const read = job.afterAll().add("readNow", fifo);
  setTimeout(() => writeSync(fifo, "late"), 20);
  expect(await runJob(job, () => job.result(read))).toBe(4);
});

test("a chain of jobs that each finish at once lets the event loop turn", async () => {
  const fd = open(testFolder());
  const timer = { fired: false };
  setTimeout(() => (timer.fired = true), 1);
  let jobs = 0;
  while (!timer.fired && jobs++ < 100_000) await readJob(fd, "missing");
  expect(timer.fired).toBe(true);
});

test("records never overrun the room that they are given", () => {
  const folder = testFolder();
  writeFileSync(join(folder, "a"), "abc");
  for (const size of [1, 100, 1000]) setXattr(join(folder, "a"), `user.${size}`, Buffer.alloc(size, "v"));
  const fd = open(folder);
  const property = fc.property(fc.nat(6000), fc.nat(1500), (room, longest) => {
    const data = Buffer.allocUnsafeSlow(room + 8).fill(0xaa);
    if (callNow((job) => job.add("examineNames", fd, "a\0a\0a", longest, 0), data.subarray(0, room)) > 0)
      expect(readRecord(data).length).toBe(3);
    expect(data.subarray(room)).toEqual(Buffer.alloc(8, 0xaa));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("a step that points outside its job is refused", () => {
  const run = (...step: number[]) => {
    const slots = new Float64Array(16);
    slots.set(step);
    addon.runNow(Buffer.from(slots.buffer), 1, Buffer.alloc(0), 0);
    return -Number(slots[2]);
  };
  const { openAbsolute, close } = addon.operations;
  expect(run(9999)).toBe(Errno.EINVAL);
  expect(run(close, 0, 0, -5)).toBe(Errno.EINVAL);
  expect(run(openAbsolute, 0, 0, 120 * 2 ** 24 + 100)).toBe(Errno.EFAULT);
  expect(() => addon.runNow(Buffer.alloc(8), 5, Buffer.alloc(0), 0)).toThrow("not a job");
});

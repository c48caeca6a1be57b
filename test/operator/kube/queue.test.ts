import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { WorkQueue } from "../../../operator/kube/queue.ts";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function startQueue(run: (key: string) => Promise<number | undefined>) {
  const queue = new WorkQueue({ workers: 2, run, onError() {} });
  queue.start();
  return queue;
}

test("a key that is added while it runs runs once more, afterwards", async () => {
  const log: string[] = [];
  const queue = startQueue(async (key) => {
    log.push(`${key} starts`);
    await new Promise((resolve) => setTimeout(resolve, 100));
    return void log.push(`${key} ends`);
  });
  queue.add("a");
  await vi.advanceTimersByTimeAsync(10);
  for (let n = 0; n < 5; n++) queue.add("a");
  expect(queue.depth).toBe(1);
  await vi.advanceTimersByTimeAsync(1000);
  expect(log).toEqual(["a starts", "a ends", "a starts", "a ends"]);
});

test("a failing key waits longer each time, up to half a minute", async () => {
  const times: number[] = [];
  startQueue(() => Promise.reject(new Error(String(times.push(Date.now()))))).add("a");
  await vi.advanceTimersByTimeAsync(200_000);
  const waits = times.slice(1).map((time, index) => time - times[index]!);
  for (let n = 1; n < 7; n++) expect(waits[n]).toBeGreaterThan(waits[n - 1]!);
  expect(Math.max(...waits)).toBeLessThanOrEqual(30_000);
  expect(waits.at(-1)).toBeGreaterThan(20_000);
});

test("a key runs again when it asks to, until the queue stops", async () => {
  const run = vi.fn(async () => 1000);
  const queue = startQueue(run);
  queue.add("a");
  await vi.advanceTimersByTimeAsync(2500);
  await queue.stop();
  await vi.advanceTimersByTimeAsync(5000);
  expect(run).toHaveBeenCalledTimes(3);
});

test("a new key goes ahead of those that have run before", async () => {
  const order: string[] = [];
  const queue = startQueue(async (key) => {
    order.push(key);
    await new Promise((resolve) => setTimeout(resolve, 100));
    return 30_000;
  });
  for (const key of ["a", "b", "c"]) queue.add(key);
  await vi.advanceTimersByTimeAsync(1000);
  for (const key of ["a", "b", "c", "new"]) queue.add(key);
  await vi.advanceTimersByTimeAsync(1000);
  expect(order.slice(3)).toEqual(["new", "a", "b", "c"]);
});

test("keys of one namespace that hang leave workers for another's", async () => {
  const started: string[] = [];
  const run = (key: string) => new Promise<undefined>(() => started.push(key));
  const queue = new WorkQueue({ workers: 4, workersPerLane: 2, run, onError() {} });
  for (const key of ["a/1", "a/2", "a/3", "a/4", "a/5", "b/1"]) queue.add(key);
  queue.start();
  expect(started).toEqual(["a/1", "b/1", "a/2"]);
  expect(queue.depth).toBe(3);
});

/**
 * Gives memory back when the server is idle. V8 would do so itself, but its idle collection also drops the shapes of the
 * objects that no request is using, and with them nearly all optimised code. A server that had rested for half a minute
 * would be as slow as a new one.
 */
import { performance } from "node:perf_hooks";
import { setFlagsFromString } from "node:v8";
import { measureMemory } from "node:vm";
import type { Logger } from "pino";
import { callOnPool } from "../../server/native/job.ts";

const LOOK_MS = 2000;
/** Of the time, the share that an idle event loop is busy. */
const IDLE_BELOW = 0.05;
/** Less work than this leaves too little garbage. */
const WORK_MS = 200;
/** Caches expire with no work, and some servers are never idle. */
const LONGEST_WAIT_MS = 10 * 60_000;
/** The first collection frees the garbage, the second shrinks the young generation, and the last returns the pages. */
const LOOKS_THAT_COLLECT = [1, 2, 7];
/** In an earlier release, only V8's own idle collection returns the pages. */
const FIRST_NODE_THAT_RETURNS_PAGES = 26;

export function trimHeapWhenIdle(log: Logger): void {
  if (Number.parseInt(process.versions.node, 10) >= FIRST_NODE_THAT_RETURNS_PAGES) {
    setFlagsFromString("--memory-reducer-gc-count=0");
    setFlagsFromString("--retain-maps-for-n-gc=1000000");
  }
  // Node would print that `measureMemory` is experimental, and not as JSON.
  process.removeAllListeners("warning").on("warning", ({ name, message }) => {
    if (name !== "ExperimentalWarning") log.warn(message);
  });
  let lastLook = performance.eventLoopUtilization();
  let trimmed = { atWork: -WORK_MS, atTime: 0 };
  let looks = 0;
  setInterval(() => {
    const isIdle = performance.eventLoopUtilization(lastLook).utilization < IDLE_BELOW;
    lastLook = performance.eventLoopUtilization();
    const now = { atWork: lastLook.active, atTime: performance.now() };
    const isDue = (isIdle && now.atWork - trimmed.atWork >= WORK_MS) || now.atTime - trimmed.atTime >= LONGEST_WAIT_MS;
    if (!isDue) return;
    if (LOOKS_THAT_COLLECT.includes(++looks)) collect().catch((error: Error) => log.warn(error.message));
    if (looks === LOOKS_THAT_COLLECT.at(-1)) [looks, trimmed] = [0, now];
  }, LOOK_MS).unref();
}

async function collect(): Promise<void> {
  // It starts an ordinary collection, in small steps. The forced one of `gc()` drops the shapes too.
  await measureMemory({ execution: "eager" });
  // glibc keeps what is freed.
  await callOnPool((job) => job.add("trimMemory"), "long");
}

import { mkdirSync, writeFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { serverForOne } from "../support/fixture.ts";
import { breaksSoFar, leaseFolder, RH } from "../support/folder-lease.ts";
import { connectShare } from "../support/smb2-client.ts";

/** A user namespace has an allowance of its own. */
const ONE_WATCH = [
  "unshare",
  "--map-root-user",
  "sh",
  "-c",
  'echo 1 > /proc/sys/user/max_inotify_watches && exec "$@"',
  "sh",
];

test("once the kernel has no more watches, a folder opens without a lease, and the others are still broken", async () => {
  const server = await serverForOne({ wrapper: ONE_WATCH });
  mkdirSync(server.path("folder"));
  const tree = await connectShare(server);
  onTestFinished(() => tree.client.disconnect());
  expect((await leaseFolder(tree, "")).state).toBe(RH);
  expect((await leaseFolder(tree, "folder")).state).toBeUndefined();
  expect(await server.metric("kubesmb_refusals_total", { limit: "directoryLeases" })).toBe(1);
  writeFileSync(server.path("new"), "");
  expect(await breaksSoFar(tree)).toHaveLength(1);
});

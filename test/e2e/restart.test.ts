import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { until } from "../support/process.ts";
import { connectShare, contexts, Disposition } from "../support/smb2-client.ts";
import { share } from "./support/manifests.ts";
import { useNamespace } from "./support/namespace.ts";

const space = useNamespace("restart");
const READ_HANDLE_WRITE = 7;

// A real client would hide a lost handle by opening the file again. Ours can only reclaim it.
test("a handle that is open while its pod is deleted is reclaimed, and the write finishes", async () => {
  await space.apply(share("busy"));
  await space.ready("busy");
  const target = await space.target("busy");
  const client = { user: target.user!, guid: randomBytes(16) };
  const [lease, createGuid] = [contexts.lease(randomBytes(16), READ_HANDLE_WRITE, 0), randomBytes(16)];
  const before = await connectShare(target, client);
  const durable = [lease, contexts.durableV2(createGuid, { timeoutMs: 300_000 })];
  const file = await before.create("log.txt", { disposition: Disposition.CREATE, shareAccess: 0, contexts: durable });
  await before.write(file, "before,");

  const pod = await space.podUid("busy");
  await space.kubectl("delete pod busy-smb-0 --wait=false");
  await until("the connection ends", () => before.write(file, "before,").then(() => false, Boolean));
  const lostAt = performance.now();
  // While the Service still leads to the old address, an attempt gets no answer at all.
  const attempt = () => Promise.race([connectShare(target, client).catch(() => {}), sleep(1000)]);
  const after = (await until("the new pod answers", attempt, 150_000))!;
  const reclaimed = await after.create("log.txt", { contexts: [lease, contexts.reconnectV2(file, createGuid)] });
  console.log(`The client paused for ${Math.round(performance.now() - lostAt)} ms.`);

  await after.write(reclaimed, "after", "before,".length);
  await after.close(reclaimed);
  after.client.disconnect();
  expect(await space.podUid("busy")).not.toBe(pod);
  expect(await space.read("busy", "log.txt")).toBe("before,after");
});

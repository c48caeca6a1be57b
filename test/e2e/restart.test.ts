import { expect, test } from "vitest";
import { openDurably } from "./support/durable.ts";
import { share } from "./support/manifests.ts";
import { useNamespace } from "./support/namespace.ts";

const space = useNamespace("restart");

test("a handle that is open while its pod is deleted is reclaimed, and the write finishes", async () => {
  await space.apply(share("busy"));
  await space.ready("busy");
  const file = await openDurably(await space.target("busy"), "log.txt");
  const pod = await space.podUid("busy");
  await space.kubectl("delete pod busy-smb-0 --wait=false");
  console.log(`The client paused for ${await file.finishOnNextPod()} ms.`);
  expect(await space.podUid("busy")).not.toBe(pod);
  expect(await space.read("busy", "log.txt")).toBe("before,after");
});

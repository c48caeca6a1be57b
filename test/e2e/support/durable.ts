import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { until } from "../../support/process.ts";
import { connectShare, contexts, Disposition } from "../../support/smb2-client.ts";

const READ_HANDLE_WRITE = 7;

/**
 * Creates a file with a durable handle, and writes "before," to it. A real client would hide a lost handle by opening
 * the file again. Ours can only reclaim it.
 */
export async function openDurably(target, name: string, user = target.user) {
  const client = { user, guid: randomBytes(16) };
  const [lease, createGuid] = [contexts.lease(randomBytes(16), READ_HANDLE_WRITE, 0), randomBytes(16)];
  const before = await connectShare(target, client);
  const durable = [lease, contexts.durableV2(createGuid, { timeoutMs: 300_000 })];
  const file = await before.create(name, { disposition: Disposition.CREATE, shareAccess: 0, contexts: durable });
  const write = () => before.write(file, "before,");
  await write();
  return {
    write,
    /** Waits for the pod to go, reclaims the handle from the next and adds "after". Gives the pause in milliseconds. */
    async finishOnNextPod() {
      await until("the connection ends", () => write().then(() => false, Boolean), 150_000);
      const lostAt = performance.now();
      // While the Service still leads to the old address, an attempt gets no answer at all.
      const attempt = () => Promise.race([connectShare(target, client).catch(() => {}), sleep(1000)]);
      const after = (await until("the new pod answers", attempt, 150_000))!;
      const reclaimed = await after.create(name, { contexts: [lease, contexts.reconnectV2(file, createGuid)] });
      const pause = Math.round(performance.now() - lostAt);
      await after.write(reclaimed, "after", "before,".length);
      await after.close(reclaimed);
      after.client.disconnect();
      return pause;
    },
  };
}

import { setTimeout as sleep } from "node:timers/promises";
import { connectShare, Disposition } from "../../support/smb2-client.ts";

/** Writes straight to one pod, past the Service, for as long as that pod will answer. It never gives up on a reply. */
export function witness(pod, { share, user }) {
  const answered: { sentAt: number; answeredAt: number }[] = [];
  let [stopped, hangUp] = [false, () => {}];
  const write = async () => {
    const tree = await connectShare({ host: pod.status.podIP, port: 4445, share }, { user });
    hangUp = () => tree.client.disconnect();
    const file = await tree.create(`witness-${pod.metadata.name}`, { disposition: Disposition.OPEN_IF });
    while (!stopped) {
      const sentAt = performance.now();
      await tree.write(file, "here");
      answered.push({ sentAt, answeredAt: performance.now() });
      await sleep(20);
    }
  };
  void (async () => {
    while (!stopped) await write().catch(() => sleep(100));
    hangUp();
  })();
  return { answered, stop: () => ((stopped = true), hangUp()) };
}

/** `npm run bench:failover`: how long a writer pauses when the serving node loses power. $CUTS (20) says how often. */
import { afterAll, expect, test } from "vitest";
import { LockedWriter } from "../support/locked-writer.ts";
import { eventually, installChart, kubectl, leader, operatorPods, RELEASE } from "./support/cluster.ts";
import { share } from "./support/manifests.ts";
import { useNamespace } from "./support/namespace.ts";
import { bringUp, dismissWorkers, doTo, FIRST_NODE, pairOf, sharedDisk, WORKERS } from "./support/workers.ts";

const CUTS = Number(process.env.CUTS ?? 20);
const space = useNamespace("cuts");
afterAll(dismissWorkers);

async function hasTwoOperators() {
  const pods = await operatorPods();
  return pods.length === 2 && pods.every(({ status }) => status.containerStatuses?.[0].ready) && leader();
}

test("the pause over many cuts, of which the later half also take the operator's leader", { timeout: 0 }, async () => {
  await Promise.all(WORKERS.map(bringUp));
  await kubectl(`cordon ${FIRST_NODE}`);
  await space.apply(
    share("paired", { storage: sharedDisk, continuousAvailability: true, server: { failover: "Standby" } }),
  );
  await pairOf(space, "paired");
  const target = await space.target("paired");
  const writer = await new LockedWriter(() => target, "ledger").start();
  const pauses: Record<string, number[]> = { "the server": [], "the server and the leader": [] };

  for (let cut = 0; cut < CUTS; cut++) {
    if (cut === Math.ceil(CUTS / 2)) {
      await installChart({ replicaCount: 2 });
      await kubectl(`delete pod --namespace ${RELEASE} --field-selector spec.nodeName=${FIRST_NODE}`);
    }
    const node = (await pairOf(space, "paired")).active.spec.nodeName;
    const leading = await eventually("there is a leader", cut < CUTS / 2 ? leader : hasTwoOperators);
    await writer.writesOn(writer.connection);
    const [connection, written] = [writer.connection, writer.history.length];
    await doTo("power-off", node);
    await writer.writesOn(connection + 1);
    const lost = leading.spec.nodeName === node ? "the server and the leader" : "the server";
    const seconds = Math.round(writer.longestPause(written) / 100) / 10;
    pauses[lost]!.push(seconds);
    console.log(`cut ${cut + 1} took ${lost}: ${seconds} s`);
    await bringUp(node);
  }
  for (const [lost, all] of Object.entries(pauses)) {
    const sorted = all.toSorted((a, b) => a - b);
    console.log(`${lost}: ${all.length} cuts, median ${sorted[all.length >> 1]} s, longest ${sorted.at(-1)} s`);
  }
  console.log(
    `${writer.history.length} writes were answered; the lock was asked for ${writer.intrusions.length} times`,
  );
  expect(await writer.finish()).toEqual({ lost: [], stolen: 0 });
});

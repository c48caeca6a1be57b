import { afterAll, beforeAll, expect, test } from "vitest";
import { eventually, helm, installChart, kubectl, leader, RELEASE, scrape, total } from "./support/cluster.ts";
import { appPod, server, share, sidecarShare } from "./support/manifests.ts";
import { Namespace, useNamespace } from "./support/namespace.ts";

// Each test here leaves the operator as the next one needs it.
const space = useNamespace("stays");
const doomed = new Namespace(`${space.name}-not`);

beforeAll(async () => {
  await kubectl(`create namespace ${doomed.name}`);
  await installChart({ watchNamespaces: [space.name, doomed.name] });
  await space.apply(share("own"), server("hub"), share("member", { serverRef: { name: "hub" } }));
  await space.ready("own", "member");
}, 300_000);

afterAll(() => installChart(), 300_000);

async function restartOperator() {
  const old = (await leader()).metadata.name;
  await kubectl(`delete pod -n ${RELEASE} ${old}`);
  return eventually("another leads", async () => ((await leader())?.status.podIP ? leader() : undefined));
}

async function changePassword(name: string, password: string) {
  const old = await space.target(name);
  await space.patch("secrets", `${name}-credentials`, { stringData: { password } });
  await space.answers(name);
  expect(await space.smbStatus(name, "ls", { user: old.user })).toBe("LOGON_FAILURE");
}

async function health(operator) {
  const reply = await fetch(`http://${operator.status.podIP}:9090/readyz`);
  return `${reply.status} ${await reply.text()}`;
}

async function revoke(...kinds: string[]) {
  const role = JSON.parse(await space.kubectl(`get role ${RELEASE} -o json`));
  const rules = role.rules.map((rule) => ({
    ...rule,
    resources: rule.resources.map((it) => (kinds.includes(it) ? "none" : it)),
  }));
  await space.kubectl(["patch", "role", RELEASE, "--type=merge", "-p", JSON.stringify({ rules })]);
}

test("a deleted namespace stops no other, and shows in the operator's health and metrics", async () => {
  await kubectl(`delete namespace ${doomed.name}`);
  const operator = await restartOperator();
  await changePassword("own", "first");
  await space.apply(sidecarShare("side"));
  await kubectl(`wait -n ${RELEASE} --for=condition=Ready pod/${operator.metadata.name}`);
  await eventually("the webhook answers", async () => {
    const pod = await space.kubectl("create --dry-run=server -f - -o json", JSON.stringify(appPod("a", "side")));
    return JSON.parse(pod).spec.initContainers;
  });

  expect(await health(operator)).toMatch(new RegExp(`^200 cannot watch smbshares in ${doomed.name}: .*forbidden`));
  const metrics = await scrape(operator);
  const failing = (name: string) => total(metrics, new RegExp(`^kubesmb_operator_watch_failing.*"${name}"`));
  expect([failing(space.name), failing(doomed.name)]).toEqual([0, 8]);
  expect(total(metrics, /^kubesmb_operator_leader/)).toBe(1);
});

test("without the right to some kinds of object, passwords still change, and the shares say what is missing", async () => {
  await revoke("smbservers", "persistentvolumeclaims");
  const pods = [await space.podUid("own"), await space.podUid("hub")];
  await restartOperator();
  await changePassword("own", "second");
  await changePassword("member", "second");
  expect(await space.reason("own", "WatchFailed")).toContain("persistentvolumeclaims");
  expect([await space.podUid("own"), await space.podUid("hub")]).toEqual(pods);
});

test("an operator that can serve no namespace is not ready, and recovers when its rights are back", async () => {
  await revoke("secrets");
  const operator = await restartOperator();
  await eventually("it says so", async () => /^503 .*cannot watch secrets/s.test(await health(operator).catch(String)));
  expect(total(await scrape(operator), /^kubesmb_operator_ready/)).toBe(0);

  await kubectl(`create namespace ${doomed.name}`);
  await helm(`upgrade ${RELEASE} charts/kubesmb --reuse-values --force-conflicts`);
  await eventually("it is well", async () => (await health(operator)) === "200 ok\n");
  await space.ready("own", "member");
  await kubectl(`delete namespace ${doomed.name} --wait=false`);
});

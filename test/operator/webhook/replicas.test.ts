import { expect, test } from "vitest";
import { usageOf } from "../../../operator/kube/quota.ts";
import { lackOf } from "../../../operator/kube/workloads.ts";
import { inject } from "../../../operator/webhook/admission.ts";
import { crowding, readSurroundings } from "../../../operator/webhook/replicas.ts";
import { hostPod, images, shareOf } from "../fixtures.ts";

const host = hostPod("a", { containers: [{ name: "app", resources: { limits: { cpu: "500m" } } }] });

/** Admits replicas in a ReplicaSet's batches, in which none sees the others. Gives each one's limit on CPU. */
function admit(hard: number, batches: number[]) {
  const total = batches.reduce((a, b) => a + b);
  const limits: number[] = [];
  for (const size of batches) {
    const used = `${limits.reduce((a, b) => a + b, 0)}m`;
    const quotas = [{ spec: { hard: { "limits.cpu": `${hard}m` } }, status: { used: { "limits.cpu": used } } }];
    const replicas = { toCome: total - limits.length - 1, haveSidecar: limits.some((it) => it > 500) };
    const share = shareOf({ storage: { podVolume: "data" } });
    const pod = inject({ uid: "1", object: host }, share, images, { limits: [], quotas }, replicas);
    const limit = usageOf((crowding(host, pod, quotas, replicas) ? host : pod).spec)["limits.cpu"];
    limits.push(...Array(size).fill(limit));
  }
  return limits;
}

test("sidecars never take the quota that their hosts' other replicas need", () => {
  for (let spare = 0; spare <= 2000; spare += 50) {
    const limits = admit(3500 + spare, [1, 2, 4]);
    expect(limits.reduce((a, b) => a + b)).toBeLessThanOrEqual(3500 + spare);
    expect(limits[0] > 500).toBe(spare >= 100);
  }
});

test("with room enough, every replica has a whole sidecar", () => {
  expect(admit(8000, [1, 2])).toEqual([750, 750, 750]);
});

test("a workload that is too large for its quota anyway still gets a sidecar", () => {
  expect(admit(900, [1, 1])[0]).toBe(600);
});

test.each([
  ["a ReplicaSet", { spec: { replicas: 3 } }, 2],
  ["a ReplicaSet that is scaled to zero", { spec: { replicas: 0 } }, 0],
  ["a DaemonSet", { status: { desiredNumberScheduled: 4 } }, 3],
  ["a Job near its end", { spec: { parallelism: 5, completions: 9 }, status: { succeeded: 7 } }, 1],
  ["a suspended Job", { spec: { parallelism: 5, suspend: true } }, 0],
])("with one pod running, %s lacks the right number", (_, maker, lack) => {
  const of = (uid: string, phase: string) => ({
    metadata: { ownerReferences: [{ uid, controller: true }] },
    status: { phase },
  });
  const pods = [of("it", "Running"), of("it", "Failed"), of("other", "Running")];
  expect(lackOf({ ...maker, metadata: { uid: "it" } }, pods)).toBe(lack);
});

/** Admits the first pod of a ReplicaSet of three, beside these other pods. */
async function admitFirst(quotas: object[], pods: object[]) {
  const listed: string[] = [];
  const client = {
    get: async () => ({ metadata: { uid: "set" }, spec: { replicas: 3 } }),
    list: async ({ plural }) => {
      listed.push(plural);
      return { pods, resourcequotas: quotas }[plural] ?? [];
    },
  };
  const ownerReferences = [{ kind: "ReplicaSet", name: "set", uid: "set", controller: true }];
  const request = { uid: "1", namespace: "n", object: { ...host, metadata: { ...host.metadata, ownerReferences } } };
  const { policy, replicas } = await readSurroundings(client, request, new AbortController().signal);
  const pod = inject(request, shareOf({ storage: { podVolume: "data" } }), images, policy, replicas);
  return { listed, refusal: crowding(host, pod, policy.quotas, replicas) };
}

test.for([
  ["is stopping", 30, "Running", true],
  ["has ended", 30, "Succeeded", false],
  ["is stuck on a lost node", -3600, "Running", false],
] as const)("an old pod that %s frees only what the quota still counts", async ([, seconds, phase, hasSidecar]) => {
  const metadata = { deletionTimestamp: new Date(Date.now() + seconds * 1000), deletionGracePeriodSeconds: 30 };
  const quota = { spec: { hard: { "limits.cpu": "2" } }, status: { used: { "limits.cpu": "500m" } } };
  const { refusal } = await admitFirst([quota], [{ metadata, spec: host.spec, status: { phase } }]);
  expect(refusal === undefined).toBe(hasSidecar);
});

test("pods are listed only under a quota, which is then read after them", async () => {
  expect((await admitFirst([], [])).listed).not.toContain("pods");
  const { listed } = await admitFirst([{ spec: { hard: { pods: "9" } } }], []);
  expect(listed.slice(listed.indexOf("pods"))).toEqual(["pods", "limitranges", "resourcequotas"]);
});

import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { cliPath, makeTempFolder, projectRoot, start } from "../support/process.ts";
import {
  eventually,
  helm,
  image,
  installChart,
  kubectl,
  leader,
  operatorPods,
  RELEASE,
  scrape,
  total,
  toYaml,
} from "./support/cluster.ts";
import { appPod, share } from "./support/manifests.ts";
import { useNamespace } from "./support/namespace.ts";
import { restartApiServer } from "./support/node.ts";

// Each test here leaves the operator as the next one needs it.
const space = useNamespace("operator");
const elsewhere = useNamespace("elsewhere");
const WRITES = /^kubesmb_operator_api_requests_total\{method="(?!GET).*resource="(?!leases)/;

beforeAll(async () => {
  await space.apply(share("steady"), share("side", { storage: { podVolume: "data" } }));
  await space.ready("steady");
  await space.write("steady", "only-copy.txt", "precious");
}, 300_000);

afterAll(() => installChart(), 300_000);

const serves = (what: string) =>
  eventually(
    what,
    async () => (await space.read("steady", "only-copy.txt", { timeout: 3000 }).catch(() => "")) === "precious",
  );

test("a deleted Service comes back, and drift is undone", async () => {
  const before = await space.get("services", "steady-smb");
  await space.kubectl("delete service steady-smb");
  await eventually("the Service is back", () => space.get("services", "steady-smb"));
  await space.patch("services", "steady-smb", { spec: { selector: { extra: "label" } } });
  await space.patch("statefulSets", "steady-smb", { metadata: { labels: { "app.kubernetes.io/managed-by": null } } });
  await eventually("the drift is undone", async () => {
    const [service, set] = [await space.get("services", "steady-smb"), await space.get("statefulSets", "steady-smb")];
    return !service.spec.selector.extra && set.metadata.labels["app.kubernetes.io/managed-by"];
  });
  expect((await space.get("services", "steady-smb")).spec.selector).toEqual(before.spec.selector);
  await serves("the new Service leads to the share");
});

test("after the API server restarts, a new share still becomes Ready", async () => {
  await restartApiServer();
  await space.apply(share("after"));
  await space.ready("after");
  await space.kubectl("delete smbshare after");
  expect((await leader()).status.containerStatuses[0].restartCount).toBe(0);
});

test("an upgrade brings new CRDs, and restarts no share until its owner says so", async () => {
  const pod = await space.podUid("steady");
  const chart = makeTempFolder();
  cpSync(join(projectRoot, "charts/kubesmb"), chart, { recursive: true });
  const crd = join(chart, "generated/smbshares.yaml");
  const next = parse(readFileSync(crd, "utf8"));
  next.spec.versions[0].schema.openAPIV3Schema.properties.spec.properties.future = { type: "boolean" };
  writeFileSync(crd, toYaml([next]));
  // The cluster has one image, so the pull policy stands for it: both reach a server's pod in the same way.
  const values = {
    "image.pullPolicy": "Never",
    "networkPolicy.enabled": true,
    allowCustomImages: false,
    allowedServiceAccounts: [],
  };
  await installChart({ ...values, replicaCount: 2, watchNamespaces: [space.name] }, chart);
  rmSync(chart, { recursive: true });

  expect(await kubectl("get crd smbshares.kubesmb.io -o json")).toContain('"future"');
  await space.reason("steady", "RestartPending", { type: "PodUpToDate" });
  await space.ready("steady");
  expect(await space.podUid("steady")).toBe(pod);

  await space.kubectl("rollout restart statefulset steady-smb");
  await space.reason("steady", "Matches", { type: "PodUpToDate" });
  await space.ready("steady");
  expect((await space.get("pods", "steady-smb-0")).spec.containers[0].imagePullPolicy).toBe("Never");
});

test("a field that the CRDs have and the operator does not is refused, and the share keeps running", async () => {
  await space.edit("steady", { future: true });
  expect(await space.fault("steady", "InvalidSpec")).toContain("future");
  await space.edit("steady", { future: null });
  await space.ready("steady");
  expect(await space.read("steady", "only-copy.txt")).toBe("precious");
});

test("an operator with a list of namespaces has no rights in another, and can forbid images and accounts", async () => {
  await elsewhere.apply(share("ignored"));
  await space.apply(share("custom", { server: { pod: { image: "localhost/Other", nodeSelector: { run: "never" } } } }));
  await space.fault("custom", "ImageForbidden");
  expect((await space.get("statefulSets", "custom-smb")).spec.template.spec.containers[0].image).toBe(image);
  await space.edit("custom", { server: { pod: { image: null, serviceAccountName: "admin" } } });
  await space.fault("custom", "ServiceAccountForbidden");
  await space.edit("custom", { server: { pod: { serviceAccountName: null } } });
  await space.fault("custom", "Unschedulable");
  expect((await elsewhere.get("shares", "ignored")).status).toEqual({ observedGeneration: -1 });
  await expect(elsewhere.kubectl(`get secrets --as=system:serviceaccount:${RELEASE}:${RELEASE}`)).rejects.toThrow(
    "forbidden",
  );
  await space.kubectl("delete smbshare custom --cascade=foreground");
});

test("an operator that runs from a kubeconfig makes a share Ready", async () => {
  const flags = [`--image=${image}`, `--namespace=${elsewhere.name}`, "--metrics-listen=127.0.0.1:0"];
  const operator = start(process.execPath, [cliPath, "operator", ...flags]);
  onTestFinished(() => operator.stop());
  await elsewhere.ready("ignored");
  await elsewhere.smb("ignored", "ls");
  await elsewhere.kubectl("delete smbshare ignored");
});

test("a killed leader is replaced by one that finds nothing to write", async () => {
  const killed = (await leader()).metadata.name;
  // A process 1 cannot be killed from inside its container, but a limit of no CPU time ends it at once.
  await kubectl(`exec -n ${RELEASE} ${killed} -- prlimit --pid 1 --cpu=0`).catch(() => {});
  await kubectl(`delete pod -n ${RELEASE} ${killed} --wait=false`);
  const successor = await eventually("another leads", async () => {
    const pod = await leader();
    return pod?.metadata.name === killed ? undefined : pod;
  });
  const metrics = await eventually("it has looked at every share", async () => {
    const text = await scrape(successor);
    return total(text, /^kubesmb_operator_reconciles_total.*success/) >= 3 ? text : undefined;
  });
  expect(total(metrics, /^kubesmb_operator_shares\{ready="true"/)).toBe(1);
  expect(total(metrics, /^kubesmb_operator_shares\{ready="false"/)).toBe(1);
  expect(
    total(metrics, /^kubesmb_operator_api_requests_total.*"(statefulsets|services|smbshares|pods)"/),
  ).toBeGreaterThan(0);
  expect(total(metrics, WRITES)).toBe(0);
  expect(metrics).toContain('kubesmb_operator_watch_errors_total{resource="pods"} ');
  await space.edit("steady", { comment: "under a new leader" });
  await space.ready("steady");
});

test("with the operator down, a labelled pod starts, and a config that does not load leaves the last one serving", async () => {
  await kubectl(`scale -n ${RELEASE} deployment/${RELEASE} --replicas=0`);
  await eventually("no operator runs", async () => (await operatorPods()).length === 0);
  await space.apply(appPod("lonely", "side"));
  await space.patch("secrets", "steady-smb-config", { data: { "config.json": btoa('{"version": 2}') } });
  await space.patch("pods", "steady-smb-0", { metadata: { annotations: { nudge: "the kubelet" } } });
  const { podIP } = (await space.get("pods", "steady-smb-0")).status;
  await eventually(
    "the server says so",
    async () => (await (await fetch(`http://${podIP}:9090/configz`)).json()).rejected,
  );
  expect(await space.read("steady", "only-copy.txt")).toBe("precious");
  await space.kubectl("wait --for=condition=Ready pod/lonely");
});

test("helm uninstall leaves the CRDs, the data and the running share, and an install by any name takes them over", async () => {
  const pod = await space.podUid("steady");
  await helm(`uninstall ${RELEASE} --wait`);
  expect(await space.read("steady", "only-copy.txt")).toBe("precious");
  expect(await space.kubectl("get smbshares")).toContain("steady");

  const [repository, tag] = image.split(":");
  const other = ["other", "charts/kubesmb", `--set=image.repository=${repository},image.tag=${tag}`, "--wait"];
  await helm(["install", ...other]);
  expect(await kubectl("get crd smbshares.kubesmb.io -o json")).not.toContain('"future"');
  await space.edit("steady", { comment: "under another name" });
  await space.ready("steady");
  await helm(["upgrade", ...other]);
  expect(await helm("get manifest other")).toContain("kind: CustomResourceDefinition");
  await expect(helm("install third charts/kubesmb")).rejects.toThrow("ownership");
  await helm("uninstall other --wait");

  await installChart({ "image.pullPolicy": "Never" });
  await space.fault("side", "SidecarMissing");
  await space.edit("steady", { comment: "installed again" });
  await space.ready("steady");
  expect(await space.podUid("steady")).toBe(pod);
});

import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { parse, parseAllDocuments } from "yaml";
import { makeTempFolder } from "../support/process.ts";
import { image, kubectl, must, toYaml } from "./support/cluster.ts";
import { appPod, deploymentOf, fromManual, secret, server, share, sidecarShare, user } from "./support/manifests.ts";
import { useNamespace } from "./support/namespace.ts";
import { onNode } from "./support/node.ts";

const [space, legacy] = ["gitops", "legacy"].map(useNamespace);
const folder = makeTempFolder();
afterAll(() => rmSync(folder, { recursive: true }));

/** Installs or upgrades a user's own chart of these manifests. */
function deploy(namespace: string, name: string, manifests: (object | string)[], ...flags: string[]) {
  const chart = join(folder, name);
  mkdirSync(join(chart, "templates"), { recursive: true });
  writeFileSync(join(chart, "Chart.yaml"), toYaml([{ apiVersion: "v2", name, version: "1.0.0" }]));
  writeFileSync(join(chart, "templates/all.yaml"), toYaml(manifests));
  return must("helm", ["upgrade", "--install", name, chart, `--namespace=${namespace}`, ...flags]);
}

function toLua(value): string {
  if (typeof value !== "object") return typeof value === "string" ? `[==[${value}]==]` : String(value);
  const key = (name: string) => (Array.isArray(value) ? "" : `["${name}"] = `);
  return `{${Object.entries(value)
    .map(([name, it]) => key(name) + toLua(it))
    .join(", ")}}`;
}

/** What the manual's health check for Argo CD says of a resource. */
async function argoHealth({ kind, metadata: { generation }, status }) {
  const checks = parse(parse(fromManual("docs/gitops.md", "argocd-cm")).data["resource.customizations"]);
  const script = `obj = ${toLua({ kind, metadata: { generation }, status })}
    local function check() ${checks["kubesmb.io/*"]["health.lua"]} end
    io.write(check().status)`;
  return must("lua5.1", ["-"], script);
}

describe.concurrent("deployment tools", () => {
  // Helm 4 and Flux judge with the same library, kstatus.
  test("helm --wait fails for a broken share, and returns once a sound one serves", async () => {
    const broken = share("app", { users: [user("alice")] });
    await expect(deploy(space.name, "app", [broken], "--wait", "--timeout=10s")).rejects.toThrow(/SmbShare.*not ready/);
    await deploy(space.name, "app", [broken, secret("passwords", { alice: "alice" })], "--wait");
    await space.smb("app", "ls", { user: { name: "alice", password: "alice" } });
    const refused = { ...broken, spec: { ...broken.spec, server: { pod: { securityContext: { runAsUser: 0 } } } } };
    const upgrade = deploy(
      space.name,
      "app",
      [refused, secret("passwords", { alice: "alice" })],
      "--wait",
      "--timeout=10s",
    );
    await expect(upgrade).rejects.toThrow(/SmbShare.*not ready/);
  });

  test("a chart with a workload and its sidecar's share works, though Helm makes the workload first", async () => {
    await deploy(space.name, "both", [sidecarShare("both"), deploymentOf(appPod("both", "both"))], "--wait");
    expect(await space.read("both", "host.txt")).toMatch(/^both-/);
  });

  test("with the manual's hook, Helm 3's way of waiting fails for a broken share too", async () => {
    // The cluster has no image of kubectl, so the hook takes the node's.
    await kubectl(`label namespace ${legacy.name} pod-security.kubernetes.io/enforce-`);
    const path = (await onNode("command -v kubectl")).trim();
    const hook = parseAllDocuments(fromManual("docs/gitops.md", "helm.sh/hook")).map((it) => it.toJS());
    const { spec } = hook.at(-1).spec.template;
    spec.volumes = [{ name: "kubectl", hostPath: { path } }];
    const args = spec.containers[0].args.map((it) => it.replace(/^--timeout=.*/, "--timeout={{ .Values.patience }}"));
    const volumeMounts = [{ name: "kubectl", mountPath: "/kubectl" }];
    Object.assign(spec.containers[0], { image, command: ["/kubectl"], args, volumeMounts });

    const photos = share("photos", { users: [user("alice")] });
    const failing = deploy(legacy.name, "old", [photos, ...hook], "--wait=legacy", "--set=patience=3s");
    await expect(failing).rejects.toThrow("wait-for-shares");
    const sound = [photos, secret("passwords", { alice: "alice" }), ...hook];
    await deploy(legacy.name, "old", sound, "--wait=legacy", "--set=patience=150s");
    await legacy.smb("photos", "ls", { user: { name: "alice", password: "alice" } });
  });

  test("the manual's health check for Argo CD follows a resource from new to broken to sound", async () => {
    const created = JSON.parse(await space.kubectl("create -o json -f -", toYaml([server("argo")])));
    expect(created.status).toEqual({ observedGeneration: -1 });
    expect(await argoHealth(created)).toBe("Progressing");
    await space.apply(share("watched", { serverRef: { name: "absent" } }));
    await space.fault("watched", "ServerNotFound");
    expect(await argoHealth(await space.get("shares", "watched"))).toBe("Degraded");
    expect(await argoHealth(await space.edit("watched", { serverRef: { name: "argo" } }))).toBe("Progressing");
    await space.ready("watched");
    expect(await argoHealth(await space.get("shares", "watched"))).toBe("Healthy");
  });

  test("a number as the image's tag or as the namespace keeps its digits", async () => {
    const render = (tag: string) => {
      const args = [
        "template",
        "a",
        "charts/kubesmb",
        "--namespace=2026",
        "--values=-",
        "--set=monitoring.rules.enabled=true,monitoring.podMonitors.enabled=true",
      ];
      return must("helm", args, `image: {tag: ${tag}}`);
    };
    const text = await render("20261220");
    expect(new Set(text.match(/localhost\/kubesmb:[^\s"]+/g))).toEqual(new Set(["localhost/kubesmb:20261220"]));
    const namespaces = parseAllDocuments(text).map((it) => it.toJS()?.metadata.namespace);
    expect(new Set(namespaces)).toEqual(new Set(["2026", undefined]));
    await expect(render("12345678901234567")).rejects.toThrow("quotes");
  });
});

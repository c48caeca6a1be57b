import { expect, test } from "vitest";
import { resources } from "../../operator/kube/resources.ts";
import { badManifests } from "../crds/bad-manifests.ts";
import { run } from "../support/process.ts";
import { api, helm, kubectl, RELEASE } from "./support/cluster.ts";
import { share } from "./support/manifests.ts";
import { useNamespace } from "./support/namespace.ts";

const space = useNamespace("api");

function dryRun(manifest) {
  const resource = manifest.kind === "SmbShare" ? resources.shares : resources.servers;
  // Strict is what kubectl asks for.
  const query = { dryRun: "All", fieldValidation: "Strict" };
  return api.create(resource, { ...manifest, metadata: { ...manifest.metadata, namespace: space.name } }, { query });
}

test.each(badManifests)("the API server refuses $fault, as validate does", async ({ manifest, field }) => {
  await expect(dryRun(manifest)).rejects.toThrow(field.split(".").at(-1));
});

test("the API server fills in defaults, and explains fields", async () => {
  expect(await dryRun(share("plain"))).toMatchObject({
    spec: { browseable: true, guest: "None", fileMode: "0664", storage: { reclaimPolicy: "Retain" } },
  });
  expect(await kubectl("explain smbshare.spec.storage.podVolume")).toContain("Sidecar mode");
});

async function can(who: string, what: string) {
  const args = ["auth", "can-i", ...what.split(" "), `--as=${who}`, `--namespace=${space.name}`];
  return (await run("kubectl", args)).stdout.trim() === "yes";
}

test("the roles view and edit cover shares", async () => {
  for (const role of ["view", "edit"])
    await space.kubectl(`create rolebinding ${role} --clusterrole=${role} --user=${role}`);
  expect(await can("view", "list smbshares")).toBe(true);
  expect(await can("view", "create smbshares")).toBe(false);
  expect(await can("edit", "create smbservers")).toBe(true);
  expect(await can("edit", "get smbshares")).toBe(true);
  expect(await can("edit", "patch smbshares --subresource=status")).toBe(false);
});

test.each(["delete smbshares", "create pods --subresource=exec", "update mutatingwebhookconfigurations/other"])(
  "the operator may not %s",
  async (what) => expect(await can(`system:serviceaccount:${RELEASE}:${RELEASE}`, what)).toBe(false),
);

test("helm test passes", async () => {
  expect(await helm(`test ${RELEASE} --logs`)).toContain("The operator leads");
});

test("helm template gives the same output twice, and refuses an unknown value", async () => {
  const template = "template a charts/kubesmb --set networkPolicy.enabled=true,replicaCount=2";
  expect(await helm(template)).toBe(await helm(template));
  await expect(helm(`${template},replicas=2`)).rejects.toThrow("replicas");
});

import { readdirSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { parse, parseAllDocuments } from "yaml";
import { projectRoot } from "../support/process.ts";
import { smbclient } from "../support/smbclient.ts";
import { image, kubectl, scrape, total } from "./support/cluster.ts";
import { kernelClientAt } from "./support/kernel.ts";
import { fromManual, projectFile } from "./support/manifests.ts";
import { useNamespace } from "./support/namespace.ts";

const space = useNamespace("examples");
const example = (name: string) => projectFile(`examples/${name}.yaml`);
const as = (name: string, password = `change-me-${name}`) => ({ user: { name, password } });

afterAll(() => kubectl("delete storageclass smb --ignore-not-found"));

describe.concurrent("the manifests that we publish", () => {
  test("the README's share moves a file through its Service, and counts it", async () => {
    await space.apply(fromManual("README.md", "SmbShare"));
    await space.kubectl("wait --for=condition=Ready --timeout=150s smbshare/photos");
    await space.write("photos", "hello.txt", "hello");
    expect(await space.smb("photos", "ls")).toContain("hello.txt");
    expect(await space.read("photos", "hello.txt")).toBe("hello");
    expect(await space.kubectl("exec photos-smb-0 -- cat /volumes/photos-data/hello.txt")).toBe("hello");

    const metrics = await scrape(await space.get("pods", "photos-smb-0"));
    expect(total(metrics, /^kubesmb_write_bytes_total.*"photos"/)).toBe(5);
    expect(total(metrics, /^kubesmb_odirs_opened_total/)).toBeGreaterThan(0);
    expect(total(metrics, /^kubesmb_find_duration_seconds_count/)).toBeGreaterThan(0);
    const [header, row] = (await space.kubectl("get smbshare photos")).split("\n").map((line) => line.split(/ +/));
    expect(header).toEqual(["NAME", "READY", "ADDRESS", "CLAIM", "AGE"]);
    const address = `\\\\photos-smb.${space.name}.svc.cluster.local\\photos`;
    expect(row?.slice(0, 4)).toEqual(["photos", "True", address, "photos-data"]);
    expect(JSON.parse(await space.kubectl("exec photos-smb-0 -- kubesmb status --json"))).toHaveProperty("sessions");

    const inspect =
      "id -u; command -v cc gcc; ls -d /app/node_modules/typescript /var/run/secrets/k* 2>/dev/null; true";
    expect(await space.kubectl(["exec", "photos-smb-0", "--", "sh", "-c", inspect])).toBe("1000\n");
  });

  test("team-share gives each user their access, and only with encryption", async () => {
    await space.apply(example("team-share"));
    await space.ready("team");
    await space.write("team", "plan.txt", "plan", as("bob"));
    expect(await space.read("team", "plan.txt", as("backup"))).toBe("plan");
    expect(await space.smbStatus("team", "mkdir new", as("backup"))).toBe("ACCESS_DENIED");
    expect(await space.smbStatus("team", "ls", { ...as("alice"), dialect: "SMB2_10" })).toBe("ACCESS_DENIED");
    expect(await space.kubectl("logs team-smb-0")).toContain("plan.txt");
  });

  test("guest-media lets anyone read, and its user write", async () => {
    await space.apply(example("guest-media"));
    await space.ready("media");
    await space.write("media", "film.txt", "film");
    expect(await space.read("media", "film.txt", { user: null })).toBe("film");
    expect(await space.smbStatus("media", "mkdir new", { user: null })).toBe("ACCESS_DENIED");
  });

  test("scanner takes a file over SMB1 with NTLMv1, on a node port, into its subPath", async () => {
    await space.apply(example("scanner"));
    const { nodePort } = await space
      .ready("scans")
      .then(async () => (await space.get("services", "scans-smb")).spec.ports[0]);
    expect(await space.reason("scans", "Serving")).toContain(`port ${nodePort} of a node`);
    const host = (await space.get("pods", "scans-smb-0")).status.hostIP;
    const settings = { "client ntlmv2 auth": "no" };
    const old = { ...as("scanner", "change-me"), dialect: "NT1", settings, input: "page" };
    await smbclient({ host, port: nodePort, share: "scans" }, "put - scan.txt", old);
    expect(await space.kubectl("exec scans-smb-0 -- cat /volumes/scans-data/inbox/scan.txt")).toBe("page");
  });

  test("sidecar serves its application's emptyDir, as the application's user", async () => {
    await space.apply(example("sidecar").replace(/image: .*/, `image: ${image}`));
    await space.ready("reports");
    await space.kubectl("rollout status deployment/reporter");
    expect(await space.read("reports", "host.txt")).toMatch(/^reporter-/);
    await space.write("reports", "note.txt", "note");
    expect(await space.kubectl("exec deployment/reporter -c app -- stat -c %u /output/note.txt")).toBe("2000\n");
  });

  test("load-balancer puts two disks behind one address, once it has one", async () => {
    await space.apply(example("load-balancer"));
    expect(await space.fault("documents", "LoadBalancerPending")).toContain("NodePort");
    expect((await space.get("services", "office-smb")).spec).toMatchObject(
      parseAllDocuments(example("load-balancer"))[0]!.toJS().spec.service,
    );
    const status = { loadBalancer: { ingress: [{ ip: "192.0.2.7" }] } };
    await space.patch("services", "office-smb", { status }, "status");
    await space.ready("archive", "documents", "archive");
    await space.reason("office", "Serving", { kind: "servers" });
    expect((await space.get("shares", "archive")).status.address).toBe("\\\\192.0.2.7\\archive");
    expect((await space.get("servers", "office")).status).toMatchObject({ address: "\\\\192.0.2.7", shares: 2 });
    for (const name of ["documents", "archive"]) await space.write(name, "which.txt", name, as("alice"));
    for (const name of ["documents", "archive"]) expect(await space.read(name, "which.txt", as("alice"))).toBe(name);
  });

  test("home-server keeps what is deleted, and lets only their user into the backups", async () => {
    // The test cluster's volumes are smaller.
    await space.apply(example("home-server").replaceAll(/storage: \d+Gi/g, "storage: 1Gi"));
    await space.reason("family", "LoadBalancerPending");
    await space.patch(
      "services",
      "home-smb",
      { status: { loadBalancer: { ingress: [{ ip: "192.0.2.8" }] } } },
      "status",
    );
    await space.ready("backups", "family", "backups");
    await space.answers("family", as("child"));
    await space.write("family", "essay.txt", "essay", as("child"));
    await space.smb("family", "del essay.txt", as("child"));
    expect(await space.read("family", "#recycle/essay.txt", as("child"))).toBe("essay");
    expect(await space.smbStatus("backups", "ls", as("parent"))).toBeUndefined();
    expect(await space.smbStatus("backups", "ls", as("child"))).toBe("ACCESS_DENIED");
  });

  test("csi-driver-smb's share mounts with the StorageClass's options and Secret", async () => {
    const text = example("csi-driver-smb").replaceAll("default", space.name);
    await space.apply(text);
    await space.ready("pool");
    const { parameters, mountOptions } = parseAllDocuments(text)[1]!.toJS();
    const { status } = await space.get("shares", "pool");
    expect(parameters.source).toBe(status.address.replaceAll("\\", "/"));
    expect(parameters["csi.storage.k8s.io/node-stage-secret-name"]).toBe(status.credentialsSecret);
    expect(parse(fromManual("docs/connecting.md", "smb.csi.k8s.io").split("---")[0]!).spec.mountOptions).toEqual(
      mountOptions,
    );
    expect(mountOptions).toContain("noserverino");
    // The driver itself is not installed: the kernel's client, which it calls, stands in.
    await kernelClientAt(await space.target("pool"), mountOptions, "mkdir pvc-1; echo mounted > pvc-1/proof");
    expect(await space.read("pool", "pvc-1/proof")).toBe("mounted\n");
  });

  test("every example is among those above", () => {
    const suite = projectFile("test/e2e/examples.test.ts");
    for (const file of readdirSync(join(projectRoot, "examples"))) {
      expect(suite).toContain(`example("${file.replace(".yaml", "")}")`);
    }
  });
});

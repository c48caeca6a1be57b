import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { serviceFor } from "../../../operator/build/service.ts";
import { PASSING } from "../../../operator/status/fault.ts";
import { revisionFault } from "../../../operator/status/report.ts";
import { shareVerdict } from "../../../operator/status/verdict.ts";
import { ownServer } from "../fixtures.ts";

const server = ownServer({ storage: { claimName: "data" } });
const config = { revision: "new", version: "1", shares: new Map([["docs", "changed"]]), problems: new Map() };

function verdict(report, { served = undefined as unknown, service = serviceFor(server, { selector: {} }) } = {}) {
  const delivery = report ? { report, served, fault: revisionFault(report, "new") } : "unknown";
  const state = { server, shares: [], config, service, workload: { pod: {} }, delivery };
  const found = shareVerdict(state, { share: server.owner }, "cluster.local");
  return found && { ...found.findings[0], address: found.fields.address };
}

test("a share is not Ready until the server has loaded its change", () => {
  const served = new Map([["docs", "before"]]);
  expect(verdict({ revision: "old", shares: [] }, { served })?.reason).toBe("ConfigPending");
  expect(verdict({ revision: "new", shares: [] }, { served })?.reason).toBe("Serving");
});

test("a share stays Ready while another's change is on its way", () => {
  expect(verdict({ revision: "old", shares: [] }, { served: config.shares })?.status).toBe("True");
});

test("a config that the server rejects is reported with its cause, at a length that an event can hold", () => {
  const rejected = { revision: "new", message: `unknown version ${"x".repeat(5000)}` };
  const ready = verdict({ revision: "old", rejected, shares: [] });
  expect(ready).toMatchObject({ reason: "ConfigRejected", message: expect.stringContaining("unknown version") });
  expect(ready?.message?.length).toBe(1024);
});

test("nothing is said while the server's first answer is awaited", () => {
  expect(verdict(undefined)).toBeUndefined();
});

test("a volume of another user names that user as the cure", () => {
  const problem = { reason: "VolumeNotWritable", message: "", uid: 33, gid: 34, mode: 0o40750 };
  expect(verdict({ revision: "new", shares: [{ name: "docs", problem }] })?.message).toContain(
    "mode 0750: set spec.server.pod.securityContext.runAsUser to 33 and runAsGroup to 34",
  );
});

test("an IPv6 load balancer gives a valid UNC path", () => {
  const service = { spec: { type: "LoadBalancer" }, status: { loadBalancer: { ingress: [{ ip: "2001:db8::7" }] } } };
  expect(verdict({ revision: "new", shares: [] }, { service })?.address).toBe("\\\\2001-db8--7.ipv6-literal.net\\docs");
});

test("the manual's health check for Argo CD waits through each reason of Ready that passes", () => {
  const check = /local passing = (.*)/.exec(
    readFileSync(new URL("../../../docs/gitops.md", import.meta.url), "utf8"),
  )![1];
  const ofReady = PASSING.filter((reason) => !["Resizing", "RestartPending"].includes(reason));
  expect(check).toBe(`{${ofReady.map((reason) => `${reason} = true`).join(", ")}}`);
});

test("the manual explains every reason", () => {
  const read = (path: string) => readFileSync(new URL(`../../../${path}`, import.meta.url), "utf8");
  const sources = ["operator/status/fault.ts", "crds/problem.ts", "crds/report.ts"].map(read).join("");
  for (const [, reason] of sources.matchAll(/"([A-Z]\w+)"/g))
    expect(read("docs/troubleshooting.md") + read("docs/domain-troubleshooting.md")).toContain(`\`${reason}\``);
});

import { json } from "node:stream/consumers";
import { expect, test } from "vitest";
import { LeaderElection } from "../../../operator/kube/leader-election.ts";
import { until } from "../../support/process.ts";
import { scriptedApiServer } from "./api-server.ts";

const timings = { leaseMs: 1500, renewDeadlineMs: 1000, retryMs: 20 };

/** One Lease with optimistic locking, and candidates that can be cut off from it. */
function election(first?) {
  let lease = first;
  const terms: string[] = [];
  async function join(identity: string) {
    const candidate = { cutOff: false, stop: new AbortController() };
    const { client, signal } = await scriptedApiServer((request, response) => {
      if (candidate.cutOff) return;
      if (request.method === "GET") return void response.writeHead(lease ? 200 : 404).end(JSON.stringify(lease));
      void json(request).then(({ metadata, spec }) => {
        if (metadata.resourceVersion !== lease?.metadata.resourceVersion) return response.writeHead(409).end();
        lease = { metadata: { ...metadata, resourceVersion: String(Number(metadata.resourceVersion ?? 0) + 1) }, spec };
        return response.end(JSON.stringify(lease));
      });
    });
    signal.addEventListener("abort", () => candidate.stop.abort());
    const options = { namespace: "a", name: "b", identity, timings, onError() {} };
    const done = new LeaderElection(client, options).run(candidate.stop.signal, async (term) => {
      terms.push(`${identity} starts`);
      await new Promise((resolve) => term.addEventListener("abort", resolve));
      terms.push(`${identity} ends`);
    });
    return Object.assign(candidate, { done });
  }
  return { join, terms, spec: () => lease?.spec };
}

test("a leader that is cut off stops before another starts", async () => {
  const { join, terms, spec } = election();
  const one = await join("one");
  await until("one leads", () => terms.length > 0);
  await join("two");
  one.cutOff = true;
  await until("two leads", () => terms.includes("two starts"));
  expect(terms).toEqual(["one starts", "one ends", "two starts"]);
  expect(spec()).toMatchObject({ leaseTransitions: 1, renewTime: expect.stringMatching(/\.\d{6}Z$/) });
});

test("a leader that stops frees the lease", async () => {
  const { join, terms, spec } = election();
  const one = await join("one");
  await until("one leads", () => terms.length > 0);
  one.stop.abort();
  await one.done;
  expect(spec().holderIdentity).toBe("");
});

test("a dead leader's lease expires even if its clock ran far ahead", async () => {
  const spec = { holderIdentity: "dead", renewTime: "2999-01-01T00:00:00.000000Z" };
  const { join, terms } = election({ metadata: { name: "b", resourceVersion: "1" }, spec });
  await join("one");
  expect(await until("one leads", () => terms[0])).toBe("one starts");
});

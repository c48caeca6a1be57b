import { expect, test } from "vitest";
import { healthOf } from "../../operator/health.ts";

const watch = (namespace, error?, essential = true) => ({
  namespace,
  resource: "pods",
  essential,
  listed: !error,
  error,
});

test.each([
  ["stands by", {}, true, ""],
  ["has no certificate", { webhookReady: false }, false, "certificate"],
  ["cannot use its Lease", { electionFault: "forbidden" }, false, "Lease"],
  ["has lost one namespace of two", { watches: [watch("a"), watch("b", "forbidden")] }, true, "pods in b"],
  ["has lost all", { watches: [watch(""), watch("", "forbidden")] }, false, "pods in the cluster"],
  ["has lost a kind that it can do without", { watches: [watch(""), watch("", "gone", false)] }, true, "gone"],
])("an operator that %s", (_, parts, isReady, fault) => {
  const health = healthOf({ webhookReady: true, electionFault: undefined, watches: [], ...parts });
  expect(health.isReady).toBe(isReady);
  expect(health.faults).toEqual(fault ? [expect.stringContaining(fault)] : []);
});

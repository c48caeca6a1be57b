import { expect, test } from "vitest";
import { choose } from "../../../operator/failover/succession.ts";

function hand(uid: string, { ownership = {}, stopping = false, ...rest }: Record<string, unknown> = {}) {
  const containerStatuses = [{ name: "kubesmb", state: { running: {} } }];
  return {
    pod: { metadata: { uid, deletionTimestamp: stopping ? "now" : undefined }, status: { containerStatuses } },
    nodeLost: false,
    answers: true,
    ownership: { role: "standby", seesVolume: true, seesServer: true, silent: [], ...(ownership as object) },
    ...rest,
  } as never;
}

const chosen = (a: object, b: object, incumbent = "a") =>
  choose([hand("a", { ...a }), hand("b", { ...b })], incumbent).hand?.pod.metadata?.uid;

test.each([
  ["is being deleted", { stopping: true }, {}],
  ["is on a lost node", { nodeLost: true }, {}],
  ["does not answer", { answers: false }, {}],
  ["has a claim that stands still", {}, { ownership: { silent: ["a"] } }],
])("the standby is chosen when the server %s", (_, a, b) => expect(chosen(a, b)).toBe("b"));

test.each([
  ["it has yet to be asked", { answers: undefined }, {}],
  ["an earlier pod's claim stands still", {}, { ownership: { silent: ["z"] } }],
  ["the volume stalls for both", { answers: false }, { ownership: { seesVolume: false, silent: ["a"] } }],
  ["the standby has never seen its files", { nodeLost: true }, { ownership: { seesServer: false } }],
  ["both nodes seem lost", { nodeLost: true }, { nodeLost: true }],
  ["both are being deleted", { stopping: true }, { stopping: true }],
])("the server stays when %s", (_, a, b) => expect(chosen(a, b)).toBe("a"));

test("when the last choice is unknown, the pod that serves stays", () => {
  expect(chosen({}, { ownership: { role: "active" } }, "gone")).toBe("b");
});

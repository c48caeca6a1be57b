import { expect, test } from "vitest";
import { DomainFault } from "../../../domain/fault.ts";
import { JoinSteps } from "../../../operator/reconcile/join-steps.ts";

const account = { version: 1 as const, realm: "EXAMPLE.COM", name: "FILES", password: "first", keys: [] };

function driver() {
  let ended = () => {};
  const steps = new JoinSteps(() => ended());
  const run = (wanted, subject, work) =>
    new Promise<void>((resolve) => {
      ended = resolve;
      steps.take(wanted, subject, account, work);
    });
  return { steps, run };
}

const never = () => expect.unreachable("no step is due");

test("a step's result replaces only the account that it started from, and is stored before the next step", async () => {
  const { steps, run } = driver();
  await run(["change"], "", async () => ({ ...account, password: "second" }));
  steps.take(["change"], "", account, never);
  expect([steps.after(account).password, steps.faultOf("change")]).toEqual(["second", undefined]);
  expect(steps.after({ ...account, password: "another operator's" }).password).toBe("another operator's");
});

test("a refused password is not tried again for an hour, unless it changes", async () => {
  const { steps, run } = driver();
  await run(["join"], "wrong", () => Promise.reject(new DomainFault("CredentialRefused", "refused")));
  expect(steps.take(["join"], "wrong", account, never)).toBeGreaterThan(3_000_000);
  expect(steps.faultOf("join")?.reason).toBe("CredentialRefused");
  await run(["join"], "right", async () => account);
  expect(steps.faultOf("join")).toBeUndefined();
});

test("a step that keeps failing does not hold up the others", async () => {
  const { run } = driver();
  const taken: string[] = [];
  const work = async (step: string) => {
    taken.push(step);
    throw new DomainFault("CredentialRefused", "refused");
  };
  for (let turn = 0; turn < 2; turn++) await run(["change", "register"], "", work);
  expect(taken).toEqual(["change", "register"]);
});

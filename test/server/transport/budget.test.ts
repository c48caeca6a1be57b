import { expect, test } from "vitest";
import { Account, Budget, DEFAULT_BUDGET } from "../../../server/transport/budget.ts";

const MIB = 1024 * 1024;

/** An account whose client asks for ever and never reads. */
function greedy(budget: Budget, size = MIB) {
  const account = new Account(budget);
  while (!account.claim(size));
  return account;
}

test("one connection holds no more than its own limit", () => {
  expect(greedy(new Budget(DEFAULT_BUDGET)).held).toBe(DEFAULT_BUDGET.perConnection);
});

test("twenty slow clients leave room for another's large request", () => {
  const budget = new Budget(DEFAULT_BUDGET);
  for (let count = 0; count < 20; count++) greedy(budget);
  expect(budget.exhausted).toBe(false);
  expect(new Account(budget).claim(MIB)).toBeUndefined();
});

test("a spent budget still admits small requests, and grants a large one when memory returns", async () => {
  const budget = new Budget(DEFAULT_BUDGET);
  const [first] = Array.from({ length: 32 }, () => greedy(budget));
  expect(budget.used).toBe(DEFAULT_BUDGET.total);
  const patient = new Account(budget);
  const claim = patient.claim(MIB);
  expect([patient.held, budget.exhausted]).toEqual([0, true]);
  expect(new Account(budget).claim(1000)).toBeUndefined();
  first.release(2 * MIB);
  await claim;
  expect(patient.held).toBe(MIB);
});

test("a small claim does not overtake a large one of its own connection", () => {
  expect(greedy(new Budget(DEFAULT_BUDGET)).claim(0)).toBeInstanceOf(Promise);
});

test("a connection may hold two of the largest messages, and clients that stall with them leave room for smaller ones", () => {
  const budget = new Budget(DEFAULT_BUDGET);
  const accounts = Array.from({ length: 100 }, () => greedy(budget, 8 * MIB));
  expect(accounts.slice(0, 4).map(({ held }) => held / MIB)).toEqual([16, 8, 8, 0]);
  expect(new Account(budget).claim(MIB)).toBeUndefined();
  accounts[1].release(8 * MIB);
  expect(budget.used).toBe(33 * MIB);
});

import fc from "fast-check";
import { expect, test } from "vitest";
import { CreditWindow } from "../../../server/smb2/credits.ts";

test("an id is accepted exactly when it was granted and is unused", () => {
  const step = fc.record({ id: fc.nat(40), charge: fc.integer({ min: 1, max: 4 }), asked: fc.nat(5) });
  const property = fc.property(fc.array(step, { minLength: 50, maxLength: 200 }), (steps) => {
    const window = new CreditWindow();
    const unused = new Set([0]);
    let next = 1;
    for (const { id, charge, asked } of steps) {
      const ids = Array.from({ length: charge }, (_, index) => id + index);
      const valid = ids.every((it) => unused.has(it));
      expect(window.consume(id, charge)).toBe(valid);
      if (valid) for (const it of ids) unused.delete(it);
      for (let granted = window.grant(asked); granted > 0; granted--) unused.add(next++);
      expect(unused.size).toBeGreaterThan(0);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});

test("a skipped id holds the window at 8192", () => {
  const window = new CreditWindow();
  expect(window.grant(65535)).toBe(8191);
  window.consume(1, 100);
  expect(window.grant(100)).toBe(0);
  window.consume(0, 1);
  expect(window.grant(65535)).toBe(101);
});

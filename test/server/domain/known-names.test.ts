import { expect, test } from "vitest";
import { decodeNames, KnownNames } from "../../../server/domain/known-names.ts";

const [old, current, other] = [1, 2, 3].map((byte) => Buffer.alloc(32, byte));

function saved() {
  const names = new KnownNames(() => {});
  names.rules.set("EXAMPLE.COM group Staff", "S-1-5-21-1-2-3-1105");
  names.learn({ sid: "S-1-5-21-1-2-3-1105", domain: "EXAMPLE", name: "Staff", kind: "group" });
  return names.encode([old, current]);
}

test("names read back under any key that the server had", () => {
  for (const keys of [[old], [other, current]])
    expect(decodeNames(saved(), keys)).toMatchObject({ rules: [["EXAMPLE.COM group Staff", "S-1-5-21-1-2-3-1105"]] });
});

test("a file that was changed, that another server wrote, or that has a later version is refused", () => {
  const changed = (from: string, to: string) => Buffer.from(saved().toString().replace(from, to));
  expect(() => decodeNames(changed("1105", "513"), [current])).toThrow("none of this server's keys");
  expect(() => decodeNames(saved(), [other])).toThrow("none of this server's keys");
  expect(() => decodeNames(changed('"version":1', '"version":2'), [current])).toThrow("its version is 2");
});

test("the accounts that were learned longest ago give way", () => {
  const names = new KnownNames(() => {});
  for (let rid = 0; rid <= 10_000; rid++)
    names.learn({ sid: `S-1-5-21-1-2-3-${rid}`, domain: "EXAMPLE", name: `u${rid}`, kind: "user" });
  expect([names.accounts.size, names.byName("example\\u0", ""), names.byName("example\\U1", "")?.name]).toEqual([
    10_000,
    undefined,
    "u1",
  ]);
});

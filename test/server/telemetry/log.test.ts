import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { createLogger } from "../../../server/telemetry/log.ts";

const HOSTILE = ["\n", "\r", "\u001b[2J", "\u007f", "\u0085", "\u009b", "\u2028", "\u202e", '"', "\\", "é", "🎉", "%s"];
const names = fc.array(fc.constantFrom(...HOSTILE), { minLength: 1 }).map((parts) => parts.join(""));

function logged(readable: boolean, name: string) {
  let text = "";
  const write = (line: string) => {
    text += line;
  };
  createLogger("info", { stream: { write }, readable }).warn({ path: name, err: new Error(name) }, name);
  return text;
}

describe("whatever a file is named", () => {
  test.each([true, false])("an event is one printable line (readable: %s)", (readable) => {
    const isOneLine = (name: string) => /^[ -~é🎉]+\n$/u.test(logged(readable, name));
    fc.assert(fc.property(names, isOneLine), { seed: 1 });
  });

  test("JSON gives the name back exactly", () => {
    const keepsName = (name: string) => JSON.parse(logged(false, name)).path === name;
    fc.assert(fc.property(names, keepsName), { seed: 1 });
  });
});

test("a terminal gets the time, the level, the message and then the fields", () => {
  expect(logged(true, "a.txt")).toMatch(/^\d\d:\d\d:\d\d WARN {2}a\.txt path="a\.txt" /);
});

import { expect, test } from "vitest";
import { digest } from "../../../operator/build/digest.ts";

test("a digest is what the first release made of it, or an upgrade would restart every pod", () => {
  const value = [{ b: [{ z: 1, a: undefined }, undefined], 10: null, 9: "é", B: true, a: {} }, "x"];
  expect(digest(value)).toBe("454970f698b80c89");
});

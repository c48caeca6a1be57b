import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeDosAttributes, encodeDosAttributes } from "../../../server/storage/dos-attributes.ts";

const time = "0080a621c989d601";
const creationTime = Buffer.from(time, "hex").readBigInt64LE();
const other = "1111111111111111";
const text = Buffer.from("0x22\0\0").toString("hex");
const sizes = "00".repeat(20);

test.for([
  [1, `${text} 0100 0100 0000 22000000 ${sizes} ${time} ${other}`],
  [2, `${text} 0200 0200 0000 00000000 22000000 ${sizes} ${time} ${other} ${other} 00`],
  [3, `${text} 0300 0300 0000 11000000 22000000 ${sizes} ${time} ${other}`],
  [4, `0000 0400 0400 0000 51000000 22000000 ${other} ${time}`],
  [5, `0000 0500 0500 0000 11000000 22000000 ${time}`],
] as const)("version %i gives the attributes and the creation time", ([, hex]) => {
  expect(decodeDosAttributes(Buffer.from(hex.replaceAll(" ", ""), "hex"))).toEqual({ attributes: 0x22, creationTime });
});

test.for(["0x22", "0x22\0"])("the oldest form is text alone (%#)", (value) => {
  expect(decodeDosAttributes(Buffer.from(value))).toEqual({ attributes: 0x22 });
});

test("what is written is read back", () => {
  const anyTime = fc.bigInt({ min: 1n, max: 2n ** 63n - 1n });
  const change = fc.option(fc.record({ time: anyTime, whileWrittenAt: anyTime }), { nil: undefined });
  const values = fc.record({ attributes: fc.nat(0xffff), creationTime: anyTime, change });
  fc.assert(
    fc.property(values, (value) => {
      expect(decodeDosAttributes(encodeDosAttributes(value))).toEqual(value);
    }),
    { seed: 1 },
  );
});

test("a value that is cut short gives nothing", () => {
  const whole = encodeDosAttributes({ attributes: 2, creationTime, change: { time: 1n, whileWrittenAt: 2n } });
  for (let length = 0; length < whole.length; length++)
    expect(decodeDosAttributes(whole.subarray(0, length))).toBeUndefined();
});

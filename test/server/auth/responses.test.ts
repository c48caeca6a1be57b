/** The values are those of MS-NLMP 4.2, for the user "User" of "Domain" with the password "Password". */
import { expect, test } from "vitest";
import { rc4 } from "../../../server/auth/ntlm/crypto.ts";
import { verifyResponses } from "../../../server/auth/ntlm/responses.ts";

const hex = (text: string) => Buffer.from(text, "hex");
const ntHash = hex("a4f49c406510bdcab6824ee7c30fd852");
const base = {
  user: "User",
  domain: "Domain",
  challenge: hex("0123456789abcdef"),
  lmResponse: hex(""),
  ntResponse: hex(""),
};
const v1 = { ...base, ntResponse: hex("67c43011f30298a2ad35ece64f16331c44bdbed927841f94") };
const v1Extended = {
  ...base,
  extendedSecurity: true,
  lmResponse: hex("aa".repeat(8) + "00".repeat(16)),
  ntResponse: hex("7537f803ae367128ca458204bde7caf81e97ed2683267232"),
};
const lmV2 = { ...base, lmResponse: hex("86c35097ac9cec102554764a57cccc19aaaaaaaaaaaaaaaa") };

test.each([
  [v1, "d87262b0cde4b1cb7499becccdf10784"],
  [v1Extended, "eb93429a8bd952f8b89c55b87f475edc"],
])("NTLMv1 gives its key only where it is allowed (%#)", async (responses, key) => {
  expect((await verifyResponses(ntHash, responses, true))?.sessionKey).toEqual(hex(key));
  expect(await verifyResponses(ntHash, responses, false)).toBeUndefined();
});

test("LMv2 alone is enough, in any case of the name", async () => {
  expect(await verifyResponses(ntHash, { ...lmV2, user: "USER" }, false)).toBeDefined();
});

test.each([v1, v1Extended, lmV2, base])(
  "a response to another challenge, or none, is refused (%#)",
  async (responses) => {
    expect(await verifyResponses(ntHash, { ...responses, challenge: Buffer.alloc(8) }, true)).toBeUndefined();
  },
);

test("an exchanged session key is decrypted", () => {
  const key = rc4(hex("d87262b0cde4b1cb7499becccdf10784"), hex("518822b1b3f350c8958682ecbb3e3cb7"));
  expect(key).toEqual(Buffer.alloc(16, 0x55));
});

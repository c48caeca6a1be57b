import { md4 } from "hash-wasm";
import { pino } from "pino";
import { beforeEach, expect, test, vi } from "vitest";
import { APPLICATION_0, contextTag, encode, Tag } from "../../../server/auth/der.ts";
import { Login } from "../../../server/auth/index.ts";
import { decodeClientToken, encodeResponse } from "../../../server/auth/spnego.ts";
import type { LoginParts } from "../../../server/auth/failures.ts";
import { ntlmAuthenticate, ntlmNegotiate } from "../../support/smb2-client/ntlm.ts";
import { statusOf } from "../../support/smb2-client.ts";

const waits = vi.hoisted((): number[] => []);
vi.mock("node:timers/promises", () => ({ setTimeout: async (ms: number) => void waits.push(ms) }));

const alice = { name: "alice", password: "pässword" };
const ntHash = await md4(Buffer.from(alice.password, "utf16le"));
const oid = (text: string) => encode(Tag.OID, Buffer.from(text, "hex"));
const [SPNEGO, KERBEROS, NTLM] = ["2b0601050502", "2a864886f712010202", "2b06010401823702020a"].map(oid);

let core: LoginParts;
let reasons: string[];
beforeEach(() => {
  reasons = [];
  waits.length = 0;
  core = {
    settings: {
      config: { name: "server", protocol: { ntlm: true, ntlmv1: false } },
      allowsGuests: false,
      findUser: (name: string) => (name.toLowerCase() === alice.name ? { name: alice.name, ntHash } : undefined),
    },
    membership: {},
    log: pino({ level: "silent" }),
    metrics: { authFailure: (reason: string) => reasons.push(reason) },
  } as unknown as LoginParts;
});

async function logIn(user: typeof alice, { address = "192.0.2.1", flipFlag = false } = {}) {
  const login = new Login(core, address);
  const { token } = await ntlmAuthenticate((await login.step(ntlmNegotiate)).token, user);
  if (flipFlag) token[60] ^= 0x10;
  return login.step(token);
}

function offer(mechanisms: Buffer[], token: Buffer) {
  const fields = [
    encode(contextTag(0), encode(Tag.SEQUENCE, ...mechanisms)),
    encode(contextTag(2), encode(Tag.OCTET_STRING, token)),
  ];
  return encode(APPLICATION_0, SPNEGO, encode(contextTag(0), encode(Tag.SEQUENCE, ...fields)));
}

/** Offers Kerberos first, as a domain member does, and falls back to NTLM. */
async function logInBySpnego(mic?: Buffer) {
  const login = new Login(core, "192.0.2.1");
  expect((await login.step(offer([KERBEROS, NTLM], Buffer.from("a ticket")))).token.includes(NTLM)).toBe(true);
  const challenge = decodeClientToken((await login.step(encodeResponse(1, { token: ntlmNegotiate }))).token).token;
  const { token } = await ntlmAuthenticate(challenge as Buffer, alice);
  return login.step(encodeResponse(1, { token, mic }));
}

test.each(["ALICE", "alice@example.test", "HOME\\alice"])("%s logs in as alice", async (name) => {
  expect((await logIn({ ...alice, name })).identity?.user).toEqual({ name: "alice", kind: "user" });
});

test("a client that offers Kerberos first is led to NTLM, and gets no MIC unasked", async () => {
  const { identity, token } = await logInBySpnego();
  expect([identity?.user.name, decodeClientToken(token).mic]).toEqual(["alice", undefined]);
});

test("a wrong mechListMIC is refused", async () => {
  expect([await statusOf(logInBySpnego(Buffer.alloc(16))), ...reasons]).toEqual(["LOGON_FAILURE", "bad_mic"]);
});

test("a client without NTLM is refused", async () => {
  const status = await statusOf(new Login(core, "192.0.2.1").step(offer([KERBEROS], Buffer.from("a ticket"))));
  expect([status, ...reasons]).toEqual(["LOGON_FAILURE", "unsupported_mechanism"]);
});

test("flags that were changed on the way fail NTLM's own MIC", async () => {
  const status = await statusOf(logIn(alice, { flipFlag: true }));
  expect([status, ...reasons]).toEqual(["LOGON_FAILURE", "bad_mic"]);
});

test("a challenge takes one answer", async () => {
  const login = new Login(core, "192.0.2.1");
  const { token } = await ntlmAuthenticate((await login.step(ntlmNegotiate)).token, alice);
  await login.step(token);
  expect(await statusOf(login.step(token))).toBe("INVALID_PARAMETER");
});

test("an unknown user, a wrong password and no name look the same to the client", async () => {
  for (const name of ["nobody", "alice", ""]) {
    expect(await statusOf(logIn({ name, password: "wrong" }))).toBe("LOGON_FAILURE");
  }
  expect(reasons).toEqual(["unknown_user", "wrong_password", "guest_disabled"]);
});

test("repeated failures slow their address down, and lock nobody out", async () => {
  const guess = () => statusOf(logIn({ ...alice, password: "guess" }));
  for (let count = 0; count < 5; count++) await guess();
  expect(waits).toEqual([]);
  for (let count = 0; count < 40; count++) await guess();
  expect(waits.at(-1)).toBe(2000);
  expect((await logIn(alice)).identity).toBeDefined();
  waits.length = 0;
  expect((await logIn(alice, { address: "192.0.2.2" })).identity).toBeDefined();
  expect(waits).toEqual([]);
});

test("every truncated token is refused with a status", async () => {
  const whole = offer([NTLM], ntlmNegotiate);
  for (let length = 0; length < whole.length; length++) {
    expect(await statusOf(new Login(core, "192.0.2.1").step(whole.subarray(0, length)))).toBe("INVALID_PARAMETER");
  }
});

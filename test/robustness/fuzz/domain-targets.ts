import assert from "node:assert/strict";
import { decodeKeytab, encodeKeytab } from "../../../crds/keytab.ts";
import { APPLICATION_0, contextTag, encode, Tag } from "../../../server/auth/der.ts";
import { Login } from "../../../server/auth/login.ts";
import { encodeResponse } from "../../../server/auth/spnego.ts";
// Loaded now, so that what runs at loading does not count as reached.
import "../../../server/domain/domain.ts";
import { directoryUser } from "../../../server/domain/identity.ts";
import { decodeLogonInfo } from "../../../server/domain/pac.ts";
import { ACCOUNT_DOMAIN } from "../../../server/security/token.ts";
import { DOMAIN, logonInfo, recorded } from "../../server/domain/logon-info.ts";
import { Oid, offer, oid } from "../../support/spnego.ts";
import type { MakeTarget } from "./engine.ts";
import { messagesOf, sequence } from "./mutate.ts";

const entry = { name: "cifs/files.example.test", realm: "EXAMPLE.TEST", version: 300, type: 18, key: Buffer.alloc(32) };

/** And the keytab, which is too small a format for a target of its own. */
export const pac: MakeTarget = () => ({
  seeds: [
    recorded,
    logonInfo({ extra: [`${ACCOUNT_DOMAIN}-513`, "S-1-5-32-544"], resourceDomain: DOMAIN, resources: [1200, 1201] }),
    logonInfo({ userId: 0, groups: [], extra: [`${DOMAIN}-1104`] }),
    encodeKeytab([entry, { ...entry, name: "FILES$" }]),
  ],
  run(input) {
    decodeKeytab(input);
    const user = directoryUser(decodeLogonInfo(input), "alice@EXAMPLE.TEST", "EXAMPLE.TEST");
    for (const sid of user ? [user.domain.sid, ...user.domain.groups] : [])
      assert.ok(!sid.startsWith(`${ACCOUNT_DOMAIN}-`) && !sid.startsWith("S-1-5-32-"), "a ticket gave a local SID");
  },
});

/** An AP-REQ (RFC 4120 5.5.1) for the keytab's service, with nothing but zeros where it should be encrypted. */
function request(): Buffer {
  const [INTEGER, BIT_STRING, TICKET, AP_REQ] = [0x02, 0x03, 0x61, 0x6e];
  const fields = (...values: Buffer[]) =>
    encode(Tag.SEQUENCE, ...values.map((value, index) => encode(contextTag(index), value)));
  const [number, text] = [
    (n: number) => encode(INTEGER, Buffer.of(n)),
    (it: string) => encode(Tag.GENERAL_STRING, Buffer.from(it)),
  ];
  const sealed = fields(number(entry.type), number(2), encode(Tag.OCTET_STRING, Buffer.alloc(64)));
  const service = fields(number(2), encode(Tag.SEQUENCE, ...entry.name.split("/").map(text)));
  const ticket = encode(TICKET, fields(number(5), text(entry.realm), service, sealed));
  const message = encode(AP_REQ, fields(number(5), number(14), encode(BIT_STRING, Buffer.alloc(5)), ticket, sealed));
  return encode(APPLICATION_0, oid(Oid.KERBEROS), Buffer.of(1, 0), message);
}

/** From SPNEGO through the addon into MIT's library. Where that is not installed, it ends at our refusal. */
export const kerberos: MakeTarget = async ({ core, bugs }) => {
  const domain = { realm: entry.realm, kind: "MIT" as const, keytab: encodeKeytab([entry]).toString("base64") };
  await core.lifecycle.configure({ ...core.settings.config, domain });
  bugs.splice(0, bugs.length, ...bugs.filter((line) => !line.includes("is not installed")));
  const token = request();
  return {
    seeds: [
      sequence(token),
      sequence(offer([Oid.MICROSOFT_KERBEROS, Oid.KERBEROS], token)),
      sequence(
        offer([Oid.NEGOEX, Oid.KERBEROS], Buffer.from("NEGOEXTS")),
        encodeResponse(1, { token, mic: Buffer.alloc(28) }),
      ),
    ],
    async run(input) {
      const login = new Login(core, "192.0.2.1");
      for (const message of messagesOf(input))
        assert.notEqual((await login.step(message)).identity?.user.kind, "user", "it logged in without a key");
    },
  };
};

import { APPLICATION_0, contextTag, encode, Tag } from "../../server/auth/der.ts";

export const Oid = {
  SPNEGO: "2b0601050502",
  KERBEROS: "2a864886f712010202",
  MICROSOFT_KERBEROS: "2a864882f712010202",
  NTLM: "2b06010401823702020a",
  NEGOEX: "2b06010401823702021e",
};
export const oid = (hex: string) => encode(Tag.OID, Buffer.from(hex, "hex"));

export const mechanismList = (oids: string[]) => encode(Tag.SEQUENCE, ...oids.map(oid));

export function offer(oids: string[], token: Buffer): Buffer {
  const fields = [encode(contextTag(0), mechanismList(oids)), encode(contextTag(2), encode(Tag.OCTET_STRING, token))];
  return encode(APPLICATION_0, oid(Oid.SPNEGO), encode(contextTag(0), encode(Tag.SEQUENCE, ...fields)));
}

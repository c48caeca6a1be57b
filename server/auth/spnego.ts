/** The tokens of SPNEGO (RFC 4178 4.2). */
import { APPLICATION_0, contextTag, decodeAll, encode, Tag, unwrap } from "./der.ts";

const SPNEGO_OID = Buffer.from("2b0601050502", "hex");
const NEG_TOKEN_INIT = contextTag(0);
const NEG_TOKEN_RESP = contextTag(1);
const Field = {
  MECH_TYPES: contextTag(0),
  NEG_STATE: contextTag(0),
  SUPPORTED_MECH: contextTag(1),
  TOKEN: contextTag(2),
  MECH_LIST_MIC: contextTag(3),
  NEG_HINTS: contextTag(3),
} as const;

export const NegState = { ACCEPT_COMPLETED: 0, ACCEPT_INCOMPLETE: 1 } as const;

export interface ClientToken {
  /** In the first token only: the mechanisms, best first, and the bytes that a mechListMIC covers. */
  offer: { oids: Buffer[]; encoded: Buffer } | undefined;
  token: Buffer | undefined;
  mic: Buffer | undefined;
}

export function decodeClientToken(bytes: Buffer): ClientToken {
  const first = bytes[0] === APPLICATION_0;
  const choice = first ? unwrap(bytes, APPLICATION_0).subarray(encode(Tag.OID, SPNEGO_OID).length) : bytes;
  const fields = decodeAll(unwrap(unwrap(choice, first ? NEG_TOKEN_INIT : NEG_TOKEN_RESP), Tag.SEQUENCE));
  const field = (tag: number): Buffer | undefined => fields.find((it) => it.tag === tag)?.content;
  const octets = (content: Buffer | undefined): Buffer | undefined => content && unwrap(content, Tag.OCTET_STRING);
  const types = first ? field(Field.MECH_TYPES) : undefined;
  return {
    offer: types && { oids: decodeAll(unwrap(types, Tag.SEQUENCE)).map((it) => it.content), encoded: types },
    token: octets(field(Field.TOKEN)),
    mic: first ? undefined : octets(field(Field.MECH_LIST_MIC)),
  };
}

/** NegTokenInit2 (MS-SPNG 2.2.1), which tells a client what it may log in with. */
export function encodeHint(oids: Buffer[]): Buffer {
  const types = encode(Field.MECH_TYPES, encode(Tag.SEQUENCE, ...oids.map((oid) => encode(Tag.OID, oid))));
  const name = encode(Tag.GENERAL_STRING, Buffer.from("not_defined_in_RFC4178@please_ignore"));
  const hints = encode(Field.NEG_HINTS, encode(Tag.SEQUENCE, encode(contextTag(0), name)));
  return encode(APPLICATION_0, encode(Tag.OID, SPNEGO_OID), encode(NEG_TOKEN_INIT, encode(Tag.SEQUENCE, types, hints)));
}

export function encodeResponse(state: number, parts: { oid?: Buffer; token?: Buffer; mic?: Buffer }): Buffer {
  const fields = [encode(Field.NEG_STATE, encode(Tag.ENUMERATED, Buffer.of(state)))];
  if (parts.oid) fields.push(encode(Field.SUPPORTED_MECH, encode(Tag.OID, parts.oid)));
  if (parts.token?.length) fields.push(encode(Field.TOKEN, encode(Tag.OCTET_STRING, parts.token)));
  if (parts.mic) fields.push(encode(Field.MECH_LIST_MIC, encode(Tag.OCTET_STRING, parts.mic)));
  return encode(NEG_TOKEN_RESP, encode(Tag.SEQUENCE, ...fields));
}

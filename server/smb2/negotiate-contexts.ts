/** The negotiate contexts of SMB 3.1.1 (MS-SMB2 2.2.3.1 and 3.3.5.4). */
import { randomBytes } from "node:crypto";
import { CIPHERS, type Cipher } from "../auth/sealer.ts";
import { AES_CMAC, SIGNING_ALGORITHMS, type SigningAlgorithm } from "../auth/signer.ts";
import type { Reader } from "../wire/reader.ts";
import { SmbError, Status } from "../wire/status.ts";
import { Writer } from "../wire/writer.ts";

export const ContextType = { PREAUTH_INTEGRITY: 1, ENCRYPTION: 2, NETNAME: 5, SIGNING: 8 } as const;
const KNOWN_TYPES: number[] = Object.values(ContextType);
export const SHA_512 = 1;
const SALT_SIZE = 32;

export interface Negotiated {
  /** The name or address that the client dialled, if it says. */
  netName: string | undefined;
  signing: SigningAlgorithm;
  cipher: Cipher | undefined;
  /** The contexts of the reply. */
  contexts: Buffer[];
}

/** Takes the client's first choice of each kind. */
export function answerContexts(list: Reader, count: number): Negotiated {
  const { offers, netName } = decodeOffers(list, count);
  const hashes = offers.get(ContextType.PREAUTH_INTEGRITY);
  if (!hashes) throw new SmbError(Status.INVALID_PARAMETER, "SMB 3.1.1 needs pre-authentication integrity");
  if (!hashes.includes(SHA_512)) throw new SmbError(Status.SMB_NO_PREAUTH_INTEGRITY_HASH_OVERLAP);
  const preauth = new Writer().u16(1).u16(SALT_SIZE).u16(SHA_512).bytes(randomBytes(SALT_SIZE));
  const contexts = [encodeContext(ContextType.PREAUTH_INTEGRITY, preauth)];

  const choose = <T extends { id: number }>(type: number, ours: T[], fallback: number): T | undefined => {
    const ids = offers.get(type);
    if (!ids) return undefined;
    const [chosen] = ids.flatMap((id) => ours.filter((it) => it.id === id));
    contexts.push(encodeContext(type, new Writer().u16(1).u16(chosen?.id ?? fallback)));
    return chosen;
  };
  const cipher = choose(ContextType.ENCRYPTION, CIPHERS, 0);
  return {
    netName,
    cipher,
    signing: choose(ContextType.SIGNING, SIGNING_ALGORITHMS, AES_CMAC.id) ?? AES_CMAC,
    contexts,
  };
}

function decodeOffers(list: Reader, count: number): { offers: Map<number, number[]>; netName: string | undefined } {
  let netName: string | undefined;
  const offers = new Map<number, number[]>();
  for (let index = 0; index < count; index++) {
    const [type, length] = [list.align(8).u16(), list.u16()];
    const data = list.at(list.skip(4).offset, length);
    list.skip(length);
    if (!KNOWN_TYPES.includes(type)) continue;
    if (type === ContextType.NETNAME) {
      netName = data.rest().toString("utf16le").replace(/\0+$/, "");
      continue;
    }
    const idCount = data.u16();
    if (idCount === 0 || offers.has(type)) throw new SmbError(Status.INVALID_PARAMETER);
    if (type === ContextType.PREAUTH_INTEGRITY) data.skip(2);
    offers.set(
      type,
      Array.from({ length: idCount }, () => data.u16()),
    );
  }
  return { offers, netName };
}

export function encodeContext(type: number, data: Writer): Buffer {
  return new Writer().u16(type).u16(data.length).u32(0).bytes(data.finish()).finish();
}

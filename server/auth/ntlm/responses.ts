import { desLong, hmacMd5, md4, md5, sameBytes } from "./crypto.ts";

export interface Responses {
  user: string;
  domain: string;
  challenge: Buffer;
  lmResponse: Buffer;
  ntResponse: Buffer;
  /** NTLMSSP's extended session security, under which an NTLMv1 client adds a challenge of its own. */
  extendedSecurity?: boolean;
}

export interface Proof {
  /** The key exchange key (MS-NLMP 3.4.5.1). */
  sessionKey: Buffer;
  response: Buffer;
}

const V1_RESPONSE_SIZE = 24;
const CHALLENGE_SIZE = 8;
export const PROOF_SIZE = 16;

export function isNtlmV1({ ntResponse }: Responses): boolean {
  return ntResponse.length === V1_RESPONSE_SIZE;
}

export async function verifyResponses(
  ntHash: Buffer,
  responses: Responses,
  allowV1: boolean,
): Promise<Proof | undefined> {
  const { lmResponse, ntResponse } = responses;
  if (ntResponse.length > V1_RESPONSE_SIZE) return verifyV2(ntHash, responses, ntResponse);
  if (isNtlmV1(responses)) return allowV1 ? verifyV1(ntHash, responses, ntResponse) : undefined;
  if (lmResponse.length !== V1_RESPONSE_SIZE) return undefined;
  // A client from before NT has only the one field: it holds LMv2, or an NTLMv1 response.
  return verifyV2(ntHash, responses, lmResponse) ?? (allowV1 ? verifyV1(ntHash, responses, lmResponse) : undefined);
}

/** MS-NLMP 3.3.2. Clients differ in the domain that they hash, and in how they upper-case a name. */
function verifyV2(ntHash: Buffer, { user, domain, challenge }: Responses, response: Buffer): Proof | undefined {
  const claimed = response.subarray(0, PROOF_SIZE);
  for (const name of new Set([upperCaseEachLetter(user), user.replace(/[a-z]/g, upperCaseEachLetter)])) {
    for (const realm of new Set([domain, upperCaseEachLetter(domain), ""])) {
      const key = hmacMd5(ntHash, Buffer.from(name + realm, "utf16le"));
      if (sameBytes(claimed, hmacMd5(key, challenge, response.subarray(PROOF_SIZE)))) {
        return { sessionKey: hmacMd5(key, claimed), response: Buffer.from(response) };
      }
    }
  }
  return undefined;
}

/** MS-NLMP 3.3.1. */
async function verifyV1(ntHash: Buffer, responses: Responses, response: Buffer): Promise<Proof | undefined> {
  const { challenge, lmResponse, extendedSecurity } = responses;
  const both = extendedSecurity ? Buffer.concat([challenge, lmResponse.subarray(0, CHALLENGE_SIZE)]) : undefined;
  if (!sameBytes(response, desLong(ntHash, both ? md5(both).subarray(0, CHALLENGE_SIZE) : challenge))) return undefined;
  const baseKey = await md4(ntHash);
  return { sessionKey: both ? hmacMd5(baseKey, both) : baseKey, response: Buffer.from(response) };
}

/** Windows never makes two letters of one, as JavaScript does of ß. */
function upperCaseEachLetter(text: string): string {
  return text.replace(/./gs, (letter) => (letter.toUpperCase().length === 1 ? letter.toUpperCase() : letter));
}

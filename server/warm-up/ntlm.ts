/** The client's two messages of an NTLMv2 login (MS-NLMP 2.2.1 and 3.3.2). */
import type { UserConfig } from "../../crds/config.ts";
import { hmacMd5 } from "../auth/ntlm/crypto.ts";
import { MessageType, NtlmFlag, SIGNATURE } from "../auth/ntlm/messages.ts";
import { Writer } from "../wire/writer.ts";

const CHALLENGE = { START: 24, END: 32 } as const;
const AUTHENTICATE_HEADER_SIZE = 64;
/** The client's part of the response. Its time and its list of names may be empty. */
const BLOB = Buffer.alloc(32).fill(1, 0, 2);

export const NTLM_NEGOTIATE: Buffer = begin(MessageType.NEGOTIATE).u32(NtlmFlag.UNICODE).finish();

export function answerChallenge(message: Buffer, { name, ntHash }: UserConfig): { token: Buffer; sessionKey: Buffer } {
  const user = Buffer.from(name.toUpperCase(), "utf16le");
  const key = hmacMd5(Buffer.from(ntHash, "hex"), user);
  const proof = hmacMd5(key, message.subarray(CHALLENGE.START, CHALLENGE.END), BLOB);
  const response = Buffer.concat([proof, BLOB]);
  const token = begin(MessageType.AUTHENTICATE);
  let offset = AUTHENTICATE_HEADER_SIZE;
  // The LM response, the NT response, the domain, the user, the workstation and the session key.
  for (const length of [0, response.length, 0, user.length, 0, 0]) {
    token.u16(length).u16(length).u32(offset);
    offset += length;
  }
  return { token: token.u32(NtlmFlag.UNICODE).bytes(response).bytes(user).finish(), sessionKey: hmacMd5(key, proof) };
}

function begin(type: number): Writer {
  return new Writer().bytes(SIGNATURE).u32(type);
}

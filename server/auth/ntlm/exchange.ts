import { randomBytes } from "node:crypto";
import { SmbError, Status } from "../../wire/status.ts";
import { logOnWithResponses } from "../accounts.ts";
import { type LoginParts, refuseLogin } from "../failures.ts";
import type { Exchange, Mechanism, Step } from "../mechanism.ts";
import { hmacMd5, rc4, sameBytes } from "./crypto.ts";
import {
  announcesMic,
  decodeAuthenticate,
  decodeNegotiateFlags,
  encodeChallenge,
  MessageType,
  messageType,
  MIC_OFFSET,
  MIC_SIZE,
  NtlmFlag,
} from "./messages.ts";
import { answerSignature } from "./signature.ts";

const ALWAYS = NtlmFlag.REQUEST_TARGET | NtlmFlag.NTLM | NtlmFlag.TARGET_TYPE_SERVER | NtlmFlag.TARGET_INFO;
const IF_ASKED =
  NtlmFlag.SIGN |
  NtlmFlag.SEAL |
  NtlmFlag.ALWAYS_SIGN |
  NtlmFlag.EXTENDED_SESSIONSECURITY |
  NtlmFlag.VERSION |
  NtlmFlag.KEY_128 |
  NtlmFlag.KEY_EXCH |
  NtlmFlag.KEY_56;
const KEY_SIZE = 16;
const NOTHING = Buffer.alloc(0);

export const ntlm: Mechanism = {
  oid: Buffer.from("2b06010401823702020a", "hex"),
  begin: (parts, address, mayBeAnonymous) => new NtlmExchange(parts, address, mayBeAnonymous),
};

/** The server's side of MS-NLMP 3.2.5. */
class NtlmExchange implements Exchange {
  readonly #parts: LoginParts;
  readonly #address: string;
  readonly #mayBeAnonymous: boolean;
  /** A challenge is good for one answer. */
  #asked: { challenge: Buffer; transcript: Buffer } | undefined;
  #flags = 0;
  #sessionKey: Buffer = NOTHING;

  constructor(parts: LoginParts, address: string, mayBeAnonymous: boolean) {
    this.#parts = parts;
    this.#address = address;
    this.#mayBeAnonymous = mayBeAnonymous;
  }

  async step(token: Buffer): Promise<Step> {
    const type = messageType(token);
    const asked = this.#asked;
    this.#asked = undefined;
    if (type === MessageType.NEGOTIATE) return { token: this.#challenge(token) };
    if (type === MessageType.AUTHENTICATE && asked) return this.#authenticate(token, asked.challenge, asked.transcript);
    throw new SmbError(Status.INVALID_PARAMETER, "an NTLMSSP message is out of order");
  }

  answerMic(data: Buffer, claimed: Buffer): Buffer | undefined {
    return answerSignature(this.#sessionKey, this.#flags, data, claimed);
  }

  #challenge(negotiate: Buffer): Buffer {
    const wanted = decodeNegotiateFlags(negotiate);
    this.#flags = ALWAYS | (wanted & IF_ASKED) | (wanted & NtlmFlag.UNICODE || NtlmFlag.OEM);
    const challenge = randomBytes(8);
    const message = encodeChallenge(this.#flags, challenge, this.#parts.settings.config.name);
    this.#asked = { challenge, transcript: Buffer.concat([negotiate, message]) };
    return message;
  }

  async #authenticate(bytes: Buffer, challenge: Buffer, transcript: Buffer): Promise<Step> {
    const message = decodeAuthenticate(bytes, this.#flags);
    const hasMic = announcesMic(message.ntResponse);
    this.#flags &= message.flags;
    const extendedSecurity = (this.#flags & NtlmFlag.EXTENDED_SESSIONSECURITY) !== 0;
    const responses = { ...message, challenge, extendedSecurity };
    const { user, sessionKey } = await logOnWithResponses(this.#parts, this.#address, responses, this.#mayBeAnonymous);
    const exchanged = this.#flags & NtlmFlag.KEY_EXCH && message.encryptedSessionKey.length === KEY_SIZE;
    const exchange = (key: Buffer): Buffer => (exchanged ? rc4(key, message.encryptedSessionKey) : key);
    if (!sessionKey) {
      // MS-NLMP 3.3.2: an anonymous login's base key is all zeros.
      const anonymousKey = user.kind === "anonymous" ? exchange(Buffer.alloc(KEY_SIZE)) : undefined;
      return { token: NOTHING, identity: { user, sessionKey, anonymousKey } };
    }
    this.#sessionKey = exchange(sessionKey);
    if (hasMic) {
      const [before, after] = [bytes.subarray(0, MIC_OFFSET), bytes.subarray(MIC_OFFSET + MIC_SIZE)];
      const expected = hmacMd5(this.#sessionKey, transcript, before, Buffer.alloc(MIC_SIZE), after);
      if (!sameBytes(expected, bytes.subarray(MIC_OFFSET, MIC_OFFSET + MIC_SIZE))) {
        return refuseLogin(this.#parts, this.#address, "bad_mic", user.name);
      }
    }
    return { token: NOTHING, identity: { user, sessionKey: this.#sessionKey } };
  }
}

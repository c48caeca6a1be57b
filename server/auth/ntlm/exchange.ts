import { randomBytes } from "node:crypto";
import { crc32 } from "node:zlib";
import type { Core } from "../../core/core.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";
import { logOnWithResponses } from "../accounts.ts";
import { refuseLogin } from "../failures.ts";
import type { Exchange, Mechanism, Step } from "../mechanism.ts";
import { hmacMd5, md5, rc4, sameBytes } from "./crypto.ts";
import {
  announcesMic,
  decodeAuthenticate,
  decodeNegotiateFlags,
  encodeChallenge,
  MessageType,
  MIC_OFFSET,
  MIC_SIZE,
  messageType,
  NtlmFlag,
} from "./messages.ts";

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
const SIGNATURE_VERSION = 1;
const NOTHING = Buffer.alloc(0);

export const ntlm: Mechanism = {
  oid: Buffer.from("2b06010401823702020a", "hex"),
  begin: (core, address) => new NtlmExchange(core, address),
};

/** The server's side of MS-NLMP 3.2.5. */
class NtlmExchange implements Exchange {
  readonly #core: Core;
  readonly #address: string;
  /** A challenge is good for one answer. */
  #asked: { challenge: Buffer; transcript: Buffer } | undefined;
  #flags = 0;
  #sessionKey: Buffer = NOTHING;

  constructor(core: Core, address: string) {
    this.#core = core;
    this.#address = address;
  }

  async step(token: Buffer): Promise<Step> {
    const type = messageType(token);
    const asked = this.#asked;
    this.#asked = undefined;
    if (type === MessageType.NEGOTIATE) return { token: this.#challenge(token) };
    if (type === MessageType.AUTHENTICATE && asked) return this.#authenticate(token, asked.challenge, asked.transcript);
    throw new SmbError(Status.INVALID_PARAMETER, "an NTLMSSP message is out of order");
  }

  /** The signature of a first message (MS-NLMP 3.4.4), whose sequence number is 0. */
  mic(sender: "client" | "server", data: Buffer): Buffer {
    const [key, flags] = [this.#sessionKey, this.#flags];
    const signature = new Writer().u32(SIGNATURE_VERSION);
    if (!(flags & NtlmFlag.EXTENDED_SESSIONSECURITY)) {
      const sealed = rc4(key, new Writer().u32(0).u32(crc32(data)).u32(0).finish());
      return signature.u32(0).bytes(sealed.subarray(4)).finish();
    }
    const direction = sender === "client" ? "client-to-server" : "server-to-client";
    const subkey = (base: Buffer, use: string): Buffer =>
      md5(base, Buffer.from(`session key to ${direction} ${use} key magic constant\0`));
    const checksum = hmacMd5(subkey(key, "signing"), Buffer.alloc(4), data).subarray(0, 8);
    const strength = flags & NtlmFlag.KEY_128 ? KEY_SIZE : flags & NtlmFlag.KEY_56 ? 7 : 5;
    const sealingKey = subkey(key.subarray(0, strength), "sealing");
    return signature
      .bytes(flags & NtlmFlag.KEY_EXCH ? rc4(sealingKey, checksum) : checksum)
      .u32(0)
      .finish();
  }

  #challenge(negotiate: Buffer): Buffer {
    const wanted = decodeNegotiateFlags(negotiate);
    this.#flags = ALWAYS | (wanted & IF_ASKED) | (wanted & NtlmFlag.UNICODE || NtlmFlag.OEM);
    const challenge = randomBytes(8);
    const message = encodeChallenge(this.#flags, challenge, this.#core.config.name);
    this.#asked = { challenge, transcript: Buffer.concat([negotiate, message]) };
    return message;
  }

  async #authenticate(bytes: Buffer, challenge: Buffer, transcript: Buffer): Promise<Step> {
    const message = decodeAuthenticate(bytes, this.#flags);
    const hasMic = announcesMic(message.ntResponse);
    this.#flags &= message.flags;
    const extendedSecurity = (this.#flags & NtlmFlag.EXTENDED_SESSIONSECURITY) !== 0;
    const responses = { ...message, challenge, extendedSecurity };
    const { user, sessionKey } = await logOnWithResponses(this.#core, this.#address, responses);
    if (!sessionKey) return { token: NOTHING, identity: { user, sessionKey } };

    const exchanged = this.#flags & NtlmFlag.KEY_EXCH && message.encryptedSessionKey.length === KEY_SIZE;
    this.#sessionKey = exchanged ? rc4(sessionKey, message.encryptedSessionKey) : sessionKey;
    if (hasMic) {
      const [before, after] = [bytes.subarray(0, MIC_OFFSET), bytes.subarray(MIC_OFFSET + MIC_SIZE)];
      const expected = hmacMd5(this.#sessionKey, transcript, before, Buffer.alloc(MIC_SIZE), after);
      if (!sameBytes(expected, bytes.subarray(MIC_OFFSET, MIC_OFFSET + MIC_SIZE))) {
        return refuseLogin(this.#core, this.#address, "bad_mic", user.name);
      }
    }
    return { token: NOTHING, identity: { user, sessionKey: this.#sessionKey } };
  }
}

import { SmbError, Status } from "../wire/status.ts";
import { type LoginParts, refuseLogin } from "./failures.ts";
import type { Exchange, Mechanism, Step } from "./mechanism.ts";
import { ntlm } from "./ntlm/exchange.ts";
import { isNtlmssp } from "./ntlm/messages.ts";
import { type ClientToken, decodeClientToken, encodeHint, encodeResponse, NegState } from "./spnego.ts";

const MECHANISMS: Mechanism[] = [ntlm];

/** The security buffer of a NEGOTIATE reply. */
export const negotiateToken = encodeHint(MECHANISMS.map((mechanism) => mechanism.oid));

/** One attempt to log in, by SPNEGO or by bare NTLMSSP. It is of no use after a failure. */
export class Login {
  readonly #parts: LoginParts;
  readonly #address: string;
  readonly #mayBeAnonymous: boolean;
  #exchange: Exchange | undefined;
  #offered: Buffer | undefined;

  constructor(parts: LoginParts, address: string, mayBeAnonymous = false) {
    this.#parts = parts;
    this.#address = address;
    this.#mayBeAnonymous = mayBeAnonymous;
  }

  async step(bytes: Buffer): Promise<Step> {
    if (isNtlmssp(bytes)) {
      this.#exchange ??= ntlm.begin(this.#parts, this.#address, this.#mayBeAnonymous);
      return this.#exchange.step(bytes);
    }
    const received = decodeClientToken(bytes);
    return received.offer ? this.#choose(received.offer, received.token) : this.#continue(received);
  }

  async #choose(offer: NonNullable<ClientToken["offer"]>, optimistic: Buffer | undefined): Promise<Step> {
    const [mechanism] = offer.oids.flatMap((oid) => MECHANISMS.filter((it) => it.oid.equals(oid)));
    if (!mechanism) return refuseLogin(this.#parts, this.#address, "unsupported_mechanism");
    const { oid } = mechanism;
    this.#offered = Buffer.from(offer.encoded);
    this.#exchange = mechanism.begin(this.#parts, this.#address, this.#mayBeAnonymous);
    // The token that came with the offer is for the client's first choice.
    if (!optimistic || !offer.oids[0]?.equals(oid))
      return { token: encodeResponse(NegState.ACCEPT_INCOMPLETE, { oid }) };
    return this.#answer(await this.#exchange.step(optimistic), { oid });
  }

  async #continue({ token, mic }: ClientToken): Promise<Step> {
    const [exchange, offered] = [this.#exchange, this.#offered];
    if (!exchange || !offered || !token) throw new SmbError(Status.INVALID_PARAMETER, "a SPNEGO token is out of order");
    const step = await exchange.step(token);
    if (!mic || !step.identity?.sessionKey) return this.#answer(step, {});
    const answer = exchange.answerMic(offered, mic);
    if (!answer) return refuseLogin(this.#parts, this.#address, "bad_mic", step.identity.user.name);
    return this.#answer(step, { mic: answer });
  }

  #answer({ token, identity }: Step, parts: { oid?: Buffer; mic?: Buffer }): Step {
    const state = identity ? NegState.ACCEPT_COMPLETED : NegState.ACCEPT_INCOMPLETE;
    return { token: encodeResponse(state, { ...parts, token }), identity };
  }
}

import type { ServerConfig } from "../../crds/config.ts";
import { SmbError, Status } from "../wire/status.ts";
import type { Identity } from "./accounts.ts";
import { type LoginParts, refuseLogin } from "./failures.ts";
import { isKerberosToken, kerberos, KerberosExchange } from "./kerberos.ts";
import type { Exchange, Mechanism, Step } from "./mechanism.ts";
import { ntlm } from "./ntlm/exchange.ts";
import { isNtlmssp } from "./ntlm/messages.ts";
import { type ClientToken, decodeClientToken, encodeHint, encodeResponse, NegState } from "./spnego.ts";

function mechanismsOf({ domain, protocol }: ServerConfig): Mechanism[] {
  return [...(domain?.keytab ? kerberos : []), ...(protocol.ntlm ? [ntlm] : [])];
}

/** The security buffer of a NEGOTIATE reply. */
export function negotiateToken(config: ServerConfig): Buffer {
  return encodeHint(mechanismsOf(config).map((mechanism) => mechanism.oid));
}

interface Choice {
  exchange: Exchange;
  /** The client's list of mechanisms, as a mechListMIC covers it. */
  offered: Buffer;
  isFirstChoice: boolean;
}

/** One attempt to log in, by SPNEGO or by a bare mechanism. It is of no use after a failure. */
export class Login {
  readonly #parts: LoginParts;
  readonly #address: string;
  readonly #mayBeAnonymous: boolean;
  #bare: Exchange | undefined;
  #choice: Choice | undefined;
  /** Who is logged in as soon as the client has sent its MIC. */
  #unconfirmed: Identity | undefined;

  constructor(parts: LoginParts, address: string, mayBeAnonymous = false) {
    this.#parts = parts;
    this.#address = address;
    this.#mayBeAnonymous = mayBeAnonymous;
  }

  async step(bytes: Buffer): Promise<Step> {
    if (isNtlmssp(bytes)) {
      this.#bare ??= this.#choice?.exchange ?? ntlm.begin(this.#parts, this.#address, this.#mayBeAnonymous);
      return this.#bare.step(bytes);
    }
    if (isKerberosToken(bytes)) return new KerberosExchange(this.#parts, this.#address).step(bytes);
    const received = decodeClientToken(bytes);
    return received.offer ? this.#choose(received.offer, received.token) : this.#continue(received);
  }

  async #choose(offer: NonNullable<ClientToken["offer"]>, optimistic: Buffer | undefined): Promise<Step> {
    const ours = mechanismsOf(this.#parts.settings.config);
    const [mechanism] = offer.oids.flatMap((oid) => ours.filter((it) => it.oid.equals(oid)));
    if (!mechanism) {
      const offersNtlm = offer.oids.some((oid) => oid.equals(ntlm.oid));
      return refuseLogin(this.#parts, this.#address, offersNtlm ? "ntlm_disabled" : "unsupported_mechanism");
    }
    const { oid } = mechanism;
    const exchange = mechanism.begin(this.#parts, this.#address, this.#mayBeAnonymous);
    const isFirstChoice = oid.equals(offer.oids[0] as Buffer);
    this.#choice = { exchange, offered: Buffer.from(offer.encoded), isFirstChoice };
    this.#bare = this.#unconfirmed = undefined;
    // The token that came with the offer is for the client's first choice.
    if (!optimistic || !isFirstChoice) return { token: encodeResponse(NegState.ACCEPT_INCOMPLETE, { oid }) };
    return this.#answer(await exchange.step(optimistic), { oid });
  }

  async #continue({ token, mic }: ClientToken): Promise<Step> {
    const [choice, identity] = [this.#choice, this.#unconfirmed];
    if (choice && identity && mic) {
      await this.#answerMic(choice, mic, identity);
      return this.#answer({ token: Buffer.alloc(0), identity }, {});
    }
    if (!choice || identity || !token) throw new SmbError(Status.INVALID_PARAMETER, "a SPNEGO token is out of order");
    const step = await choice.exchange.step(token);
    if (!step.identity?.sessionKey) return this.#answer(step, {});
    if (mic) return this.#answer(step, { mic: await this.#answerMic(choice, mic, step.identity) });
    // RFC 4178 5: a client whose first choice was not taken expects proof that nobody changed its list.
    const ours = choice.isFirstChoice ? undefined : await choice.exchange.offerMic?.(choice.offered);
    if (!ours) return this.#answer(step, {});
    this.#unconfirmed = step.identity;
    return this.#answer({ token: step.token }, { mic: ours });
  }

  async #answerMic({ exchange, offered }: Choice, claimed: Buffer, { user }: Identity): Promise<Buffer> {
    return (
      (await exchange.answerMic(offered, claimed)) ?? refuseLogin(this.#parts, this.#address, "bad_mic", user.name)
    );
  }

  #answer({ token, identity }: Step, parts: { oid?: Buffer; mic?: Buffer }): Step {
    const state = identity ? NegState.ACCEPT_COMPLETED : NegState.ACCEPT_INCOMPLETE;
    return { token: encodeResponse(state, { ...parts, token }), identity };
  }
}

/** Kerberos under SPNEGO (RFC 4121, MS-KILE). One token logs in. */
import type { SecurityContext } from "../native/kerberos.ts";
import { APPLICATION_0, encode, Tag, unwrap } from "./der.ts";
import { type LoginParts, refuseTicket } from "./failures.ts";
import type { Exchange, Mechanism, Step } from "./mechanism.ts";

const KERBEROS_OID = Buffer.from("2a864886f712010202", "hex");
/** Windows 2000 got one byte wrong, and clients still offer that first. */
const MICROSOFT_OID = Buffer.from("2a864882f712010202", "hex");

export const kerberos: Mechanism[] = [MICROSOFT_OID, KERBEROS_OID].map((oid) => ({
  oid,
  begin: (parts, address) => new KerberosExchange(parts, address),
}));

/** Whether it is a Kerberos token with no SPNEGO round it. */
export function isKerberosToken(bytes: Buffer): boolean {
  const start = encode(Tag.OID, KERBEROS_OID);
  return bytes[0] === APPLICATION_0 && start.equals(unwrap(bytes, APPLICATION_0).subarray(0, start.length));
}

export class KerberosExchange implements Exchange {
  #context: SecurityContext | undefined;

  constructor(
    private readonly parts: LoginParts,
    private readonly address: string,
  ) {}

  async step(token: Buffer): Promise<Step> {
    const { domain } = this.parts.membership;
    const verdict = (await domain?.judge(token)) ?? { failure: "kerberos_unavailable", detail: "it has no domain" };
    if ("failure" in verdict) return refuseTicket(this.parts, this.address, verdict);
    const { user, context, reply, endsAt } = verdict;
    this.#context = context;
    return { token: reply, identity: { user, sessionKey: context.sessionKey, endsAt } };
  }

  async answerMic(data: Buffer, claimed: Buffer): Promise<Buffer | undefined> {
    const isRight = await this.#context?.verify(data, claimed).then(
      () => true,
      () => false,
    );
    return isRight ? this.offerMic(data) : undefined;
  }

  async offerMic(data: Buffer): Promise<Buffer | undefined> {
    return this.#context?.sign(data);
  }
}

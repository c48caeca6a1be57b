/** MIT Kerberos, through kerberos.c. All of Kerberos's cryptography and messages are the library's. */
import { addon } from "./addon.ts";
import { temporaryFolder } from "./temporary-folder.ts";

const KRB5_ERRORS = -1765328384;
/** The errors of RFC 4120 7.5.9 and the library's own, as the library numbers them. */
export const KerberosCode = {
  NO_LIBRARY: 1,
  C_PRINCIPAL_UNKNOWN: KRB5_ERRORS + 6,
  S_PRINCIPAL_UNKNOWN: KRB5_ERRORS + 7,
  CLIENT_REVOKED: KRB5_ERRORS + 18,
  KEY_EXPIRED: KRB5_ERRORS + 23,
  PREAUTH_FAILED: KRB5_ERRORS + 24,
  BAD_INTEGRITY: KRB5_ERRORS + 31,
  TKT_EXPIRED: KRB5_ERRORS + 32,
  TKT_NYV: KRB5_ERRORS + 33,
  REPEAT: KRB5_ERRORS + 34,
  NOT_US: KRB5_ERRORS + 35,
  SKEW: KRB5_ERRORS + 37,
  BADKEYVER: KRB5_ERRORS + 44,
  NOKEY: KRB5_ERRORS + 45,
  KDC_UNREACH: KRB5_ERRORS + 156,
} as const;

export class KerberosError extends Error {
  readonly code: number;

  constructor(code: number, message: string) {
    const cure = "MIT Kerberos is not installed: install libgssapi-krb5-2 (Debian, Ubuntu) or krb5-libs";
    super(code === KerberosCode.NO_LIBRARY ? `${cure} (${message})` : message);
    this.code = code;
  }
}

type Outputs = [Buffer, Buffer, Buffer, Buffer, Buffer, Buffer, Buffer];

// The library keeps its record of used tickets in /var/tmp, which a pod cannot write to.
process.env.KRB5RCACHEDIR ??= temporaryFolder();

async function call(name: string, ...inputs: (Buffer | string)[]): Promise<Outputs> {
  const buffers = inputs.map((input) => (typeof input === "string" ? Buffer.from(input) : input));
  const [code, message, ...outputs] = await addon.kerberos(name, ...buffers);
  if (code !== 0) throw new KerberosError(code, message);
  return outputs as Outputs;
}

let lastExchange: Promise<unknown> = Promise.resolve();

/** One at a time, so that a KDC that does not answer holds one thread, and logins have the others. */
function callKdc(name: string, kdc: string, ...inputs: (Buffer | string)[]): Promise<Outputs> {
  const settings = { kdc, udp_preference_limit: "1", dns_lookup_kdc: "false", kdc_timesync: "0" };
  const result = lastExchange.then(() => call(name, Object.entries(settings).flat().join("\0"), ...inputs));
  lastExchange = result.catch(() => {});
  return result;
}

/** Rejects if the library is missing. */
export async function loadKerberos(): Promise<void> {
  await call("load");
}

/** Each direction counts its own messages, so each has its own copy of the state. Await a call before its next. */
export class SecurityContext {
  readonly sessionKey: Buffer;
  #sending: Buffer;
  #receiving: Buffer;

  constructor(state: Buffer, sessionKey: Buffer) {
    this.#sending = this.#receiving = state;
    this.sessionKey = sessionKey;
  }

  sign(data: Buffer): Promise<Buffer> {
    return this.#send("sign", data);
  }

  async verify(data: Buffer, signature: Buffer): Promise<void> {
    await this.#receive("verify", data, signature);
  }

  wrap(data: Buffer, { encrypt }: { encrypt: boolean }): Promise<Buffer> {
    return this.#send("wrap", data, encrypt ? "encrypt" : "");
  }

  unwrap(token: Buffer): Promise<Buffer> {
    return this.#receive("unwrap", token);
  }

  async #send(name: string, ...inputs: (Buffer | string)[]): Promise<Buffer> {
    const [state, output] = await call(name, this.#sending, ...inputs);
    this.#sending = state;
    return output;
  }

  async #receive(name: string, ...inputs: Buffer[]): Promise<Buffer> {
    const [state, output] = await call(name, this.#receiving, ...inputs);
    this.#receiving = state;
    return output;
  }
}

export interface AcceptedTicket {
  context: SecurityContext;
  /** Empty unless the client asked for mutual authentication. */
  reply: Buffer;
  principal: string;
  /** Whether it has a PAC whose signature is right. */
  hasPac: boolean;
  /** That PAC's KERB_VALIDATION_INFO. */
  logonInfo: Buffer | undefined;
  /** In milliseconds since 1970. */
  endsAt: number;
}

/** Tries every key of the keytab, whatever service the ticket names, and contacts nobody. */
export async function acceptTicket(keytab: Buffer, token: Buffer): Promise<AcceptedTicket> {
  const [state, reply, principal, sessionKey, logonInfo, clientInfo, endTime] = await call("accept", keytab, token);
  return {
    context: new SecurityContext(state, sessionKey),
    reply,
    principal: principal.toString(),
    hasPac: clientInfo.length > 0,
    logonInfo: logonInfo.length > 0 ? logonInfo : undefined,
    endsAt: endTime.readUInt32LE() * 1000,
  };
}

export type Credential = { principal: string } & ({ password: string } | { keytab: Buffer });

export interface Initiation {
  token: Buffer;
  /** Rejects unless the reply proves that the service has its key. */
  complete(reply: Buffer): Promise<SecurityContext>;
}

/** Logs in at `kdc`, and makes the first token for `service`. Both principals include their realm. */
export async function initiate(kdc: string, credential: Credential, service: string): Promise<Initiation> {
  const secret = "password" in credential ? [credential.password, ""] : ["", credential.keytab];
  const [state, token] = await callKdc("initiate", kdc, credential.principal, service, ...secret);
  return {
    token,
    async complete(reply) {
      const [established, sessionKey] = await call("complete", state, reply, service);
      return new SecurityContext(established, sessionKey);
    },
  };
}

/** The key of one encryption type that a password gives, with the salt that `kdc` has for the principal. */
export async function deriveKey(kdc: string, principal: string, password: string, type: number): Promise<Buffer> {
  return (await callKdc("deriveKey", kdc, principal, password, String(type)))[0];
}

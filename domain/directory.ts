import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { Client, type Entry, NoSuchObjectError, type SearchOptions } from "ldapts";
import { type Credential, type Initiation, initiate, KerberosCode, KerberosError } from "../server/native/kerberos.ts";
import { baseOf, type Controller, TIMEOUT_MS } from "./controllers.ts";
import { causeOf, DomainFault } from "./fault.ts";
import { seal } from "./sealed-stream.ts";

const LDAP_PORT = 389;
const OPERATION_TIMEOUT_MS = 30_000;
const REFUSALS: number[] = [
  KerberosCode.C_PRINCIPAL_UNKNOWN,
  KerberosCode.CLIENT_REVOKED,
  KerberosCode.KEY_EXPIRED,
  KerberosCode.PREAUTH_FAILED,
  KerberosCode.BAD_INTEGRITY,
];

/** A domain's directory, as one account sees it. */
export class Directory {
  readonly ldap: Client;
  /** The domain's own distinguished name. */
  readonly base: string;

  constructor(ldap: Client, base: string) {
    this.ldap = ldap;
    this.base = base;
  }

  async search(base: string, options: SearchOptions): Promise<Entry[]> {
    try {
      return (await this.ldap.search(base, options)).searchEntries;
    } catch (error) {
      if (error instanceof NoSuchObjectError) return [];
      throw error;
    }
  }

  async read(dn: string, attributes: string[], binary: string[] = []): Promise<Entry | undefined> {
    return (await this.search(dn, { scope: "base", attributes, explicitBufferAttributes: binary }))[0];
  }
}

/** All values of an attribute, which ldapts gives as a list only if there are several. */
export function valuesOf(entry: Entry | undefined, attribute: string): (string | Buffer)[] {
  return [entry?.[attribute] ?? []].flat();
}

export function textOf(entry: Entry | undefined, attribute: string): string {
  return String(valuesOf(entry, attribute)[0] ?? "");
}

/** Logs in at a controller for as long as `use` runs. Whatever fails is a `DomainFault`. */
export async function withDirectory<T>(
  controller: Controller,
  realm: string,
  credential: Credential,
  use: (directory: Directory) => Promise<T>,
): Promise<T> {
  const initiation = await logIn(controller, realm, credential);
  const socket = connect({ host: controller.address.replace(/^\[|\]$/g, ""), port: LDAP_PORT, noDelay: true });
  socket.setTimeout(TIMEOUT_MS, () => socket.destroy(new Error("it does not answer"))).on("error", () => {});
  try {
    await once(socket, "connect");
    const stream = Object.assign(await seal(socket, initiation), { readyState: "open" }) as Socket;
    socket.setTimeout(OPERATION_TIMEOUT_MS);
    const options = { url: `ldap://${controller.address}`, timeout: OPERATION_TIMEOUT_MS };
    const createConnection = (): Socket => {
      if (stream.destroyed) throw new Error("it closed the connection");
      return stream;
    };
    return await use(new Directory(new Client({ ...options, createConnection }), baseOf(realm)));
  } catch (error) {
    if (error instanceof DomainFault) throw error;
    throw new DomainFault("ControllerUnreachable", `LDAP with ${controller.hostName} failed: ${causeOf(error)}`);
  } finally {
    socket.destroy();
  }
}

async function logIn({ address, hostName }: Controller, realm: string, credential: Credential): Promise<Initiation> {
  try {
    // Any computer may give itself the name ldap/HOST. Only a controller has one with the domain at its end.
    return await initiate(address, credential, `ldap/${hostName}/${realm.toLowerCase()}@${realm}`);
  } catch (error) {
    throw kerberosFault(error, hostName, credential.principal);
  }
}

export function kerberosFault(error: unknown, hostName: string, principal: string): DomainFault {
  const code = error instanceof KerberosError ? error.code : 0;
  const cause = causeOf(error);
  if (code === KerberosCode.NO_LIBRARY) return new DomainFault("KerberosMissing", cause);
  if (REFUSALS.includes(code))
    return new DomainFault("CredentialRefused", `${hostName} refuses ${principal} (${cause})`);
  if (code === KerberosCode.SKEW) {
    const message = `the clocks of this node and of ${hostName} differ too much: set both from the same time source`;
    return new DomainFault("ClockSkew", message);
  }
  const cure = code === KerberosCode.KDC_UNREACH ? ": let this pod reach it on TCP port 88" : "";
  return new DomainFault(
    "ControllerUnreachable",
    `Kerberos with ${hostName} failed for ${principal} (${cause})${cure}`,
  );
}

export const isRefusal = (error: unknown): error is DomainFault =>
  error instanceof DomainFault && error.reason === "CredentialRefused";

/** The questions that a server asks its domain's directory. */
import { type Entry, EqualityFilter, type Filter, OrFilter } from "ldapts";
import type { DomainConfig } from "../../crds/config.ts";
import { decodeKeytab, encodeKeytab, type KeytabEntry } from "../../crds/keytab.ts";
import { findController } from "../../domain/controllers.ts";
import { type Directory, isRefusal, textOf, valuesOf, withDirectory } from "../../domain/directory.ts";
import { readSid, type Sid, writeSid } from "../security/sid.ts";
import { Reader } from "../wire/reader.ts";
import { Writer } from "../wire/writer.ts";
import type { DomainAccount, DomainFacts } from "./known-names.ts";

/** sAMAccountType (MS-SAMR 2.2.1.9). A distribution group is in no ticket, and so is no account here. */
const KINDS = new Map<number, DomainAccount["kind"]>([
  [0x10000000, "group"],
  [0x20000000, "localGroup"],
  [0x30000000, "user"],
  [0x30000001, "user"],
]);
const PER_SEARCH = 100;
/** Each key that is refused counts towards the account's lockout. */
const MAX_KEY_VERSIONS = 3;

/** Logs in with the keytab. During a change of password it holds keys that are not valid yet, or no longer. */
export async function asServer<T>(
  config: DomainConfig,
  keytab: Buffer,
  use: (directory: Directory, principalName: string) => Promise<T>,
): Promise<T> {
  const controller = await findController(config);
  let refusal: unknown;
  for (const entries of loginsIn(decodeKeytab(keytab) ?? [])) {
    const name = entries[0]?.name ?? "";
    const credential = { principal: `${name}@${config.realm}`, keytab: encodeKeytab(entries) };
    try {
      return await withDirectory(controller, config.realm, credential, (directory) => use(directory, name));
    } catch (error) {
      if (!isRefusal(error)) throw error;
      refusal ??= error;
    }
  }
  throw refusal;
}

/** The keys of each name and version, newest first. A service's name logs in only if `ktpass` made it the account's. */
function loginsIn(entries: KeytabEntry[]): KeytabEntry[][] {
  const accounts = entries.filter(({ name }) => !name.includes("/"));
  const usable = accounts.length > 0 ? accounts : entries;
  const versions = [...new Set(usable.map(({ version }) => version))].toSorted((a, b) => b - a);
  const names = [...new Set(usable.map(({ name }) => name))];
  return versions
    .slice(0, MAX_KEY_VERSIONS)
    .flatMap((version) => names.map((name) => usable.filter((it) => it.name === name && it.version === version)))
    .filter((keys) => keys.length > 0);
}

const equal = (attribute: string, value: string | Buffer): Filter => new EqualityFilter({ attribute, value });
const sidOf = (entry: Entry | undefined): Sid => readSid(new Reader(valuesOf(entry, "objectSid")[0] as Buffer));

export async function readFacts(directory: Directory): Promise<DomainFacts> {
  const root = await directory.read("", ["configurationNamingContext", "rootDomainNamingContext"]);
  const domain = await directory.read(directory.base, ["objectSid", "objectGUID"], ["objectSid", "objectGUID"]);
  const [partition] = await directory.search(`CN=Partitions,${textOf(root, "configurationNamingContext")}`, {
    filter: equal("nCName", directory.base),
    attributes: ["nETBIOSName"],
  });
  return {
    name: textOf(partition, "nETBIOSName"),
    sid: sidOf(domain),
    guid: (valuesOf(domain, "objectGUID")[0] as Buffer).toString("hex"),
    forest: textOf(root, "rootDomainNamingContext").replace(/^DC=/i, "").replace(/,DC=/gi, "."),
  };
}

/** The service names of the account that a principal belongs to. */
export async function serviceNamesOf(directory: Directory, principalName: string): Promise<string[]> {
  const filter = equal(principalName.includes("/") ? "servicePrincipalName" : "sAMAccountName", principalName);
  const [account] = await directory.search(directory.base, { filter, attributes: ["servicePrincipalName"] });
  return valuesOf(account, "servicePrincipalName").map(String);
}

/** `name`, `DOMAIN\name` or `name@domain`. Undefined if it is another domain's, or nobody's. */
export async function findName(
  directory: Directory,
  facts: DomainFacts,
  realm: string,
  qualified: string,
): Promise<DomainAccount | undefined> {
  const isOurs = (domain: string): boolean =>
    [facts.name, realm].some((it) => it.toUpperCase() === domain.toUpperCase());
  const first = async (filter: Filter): Promise<DomainAccount | undefined> => (await find(directory, facts, filter))[0];
  const [, domain, name = qualified] = /^([^\\]*)\\(.*)$/s.exec(qualified) ?? [];
  if (name === "" || (domain !== undefined && !isOurs(domain))) return undefined;
  const [, account, suffix = ""] = /^(.+)@([^@]+)$/s.exec(name) ?? [];
  if (account === undefined) return first(equal("sAMAccountName", name));
  const implicit = isOurs(suffix) ? await first(equal("sAMAccountName", account)) : undefined;
  return implicit ?? (await first(equal("userPrincipalName", name))) ?? first(equal("sAMAccountName", name));
}

export async function findSids(directory: Directory, facts: DomainFacts, sids: Sid[]): Promise<DomainAccount[]> {
  const found: DomainAccount[] = [];
  for (let first = 0; first < sids.length; first += PER_SEARCH) {
    const filters = sids
      .slice(first, first + PER_SEARCH)
      .map((sid) => equal("objectSid", writeSid(new Writer(), sid).finish()));
    found.push(...(await find(directory, facts, new OrFilter({ filters }))));
  }
  return found;
}

/** A controller's own built-in groups are left out: they are in no ticket. */
async function find(directory: Directory, facts: DomainFacts, filter: Filter): Promise<DomainAccount[]> {
  const attributes = ["objectSid", "sAMAccountName", "sAMAccountType"];
  const entries = await directory.search(directory.base, {
    filter,
    attributes,
    explicitBufferAttributes: ["objectSid"],
  });
  return entries.flatMap((entry) => {
    const kind = KINDS.get(Number(textOf(entry, "sAMAccountType")));
    if (!kind || !sidOf(entry).startsWith(`${facts.sid}-`)) return [];
    return [{ sid: sidOf(entry), domain: facts.name, name: textOf(entry, "sAMAccountName"), kind }];
  });
}

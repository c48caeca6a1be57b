/** A computer's account in Active Directory: making it, its keys, and changing its password. */
import { randomBytes } from "node:crypto";
import {
  Attribute,
  Change,
  type Entry,
  EqualityFilter,
  InsufficientAccessError,
  InvalidDNSyntaxError,
  NoSuchObjectError,
  OrFilter,
  ResultCodeError,
} from "ldapts";
import { encodeKeytab } from "../crds/keytab.ts";
import { deriveKey } from "../server/native/kerberos.ts";
import type { Controller } from "./controllers.ts";
import { type Directory, kerberosFault, textOf, valuesOf } from "./directory.ts";
import { causeOf, DomainFault } from "./fault.ts";

export interface Computer {
  realm: string;
  /** In upper case, without the `$`. */
  name: string;
}

/** One password's keys. */
export interface KeySet {
  version: number;
  /** In base64, by encryption type. */
  keys: Record<string, string>;
}

const WORKSTATION_TRUST_ACCOUNT = 0x1000;
/** AES-256 and AES-128, as Kerberos numbers them, and as msDS-SupportedEncryptionTypes does. */
const AES_TYPES = [18, 17];
const SUPPORTS_AES = 24;
/** MS-ADTS 6.1.1.4: names the container for new computers, wherever it has been moved. */
const COMPUTERS_CONTAINER = "B:32:AA312825768811D1ADED00C04FD8D5CD:";

export const hostNameOf = ({ name, realm }: Computer): string => `${name}.${realm}`.toLowerCase();
export const principalOf = ({ name, realm }: Computer): string => `${name}$@${realm}`;

function serviceNamesOf(computer: Computer): string[] {
  return ["cifs", "HOST"].flatMap((service) => [`${service}/${hostNameOf(computer)}`, `${service}/${computer.name}`]);
}

/** The prefix meets any rule of complexity. */
export const newPassword = (): string => `Aa1-${randomBytes(45).toString("base64url")}`;

/** MS-ADTS 3.1.1.3.1.5.1. */
const unicodePwd = (password: string): Attribute =>
  new Attribute({ type: "unicodePwd", values: [Buffer.from(`"${password}"`, "utf16le")] });

export async function findComputer(directory: Directory, { name }: Computer): Promise<Entry | undefined> {
  const filter = new EqualityFilter({ attribute: "sAMAccountName", value: `${name}$` });
  return (await directory.search(directory.base, { filter, attributes: ["msDS-KeyVersionNumber"] }))[0];
}

export async function keyVersionOf(directory: Directory, computer: Computer): Promise<number> {
  return Number(textOf(await findComputer(directory, computer), "msDS-KeyVersionNumber")) || 1;
}

/** One add makes the account whole, with its password, or changes nothing. */
export async function addComputer(
  directory: Directory,
  computer: Computer,
  password: string,
  organizationalUnit: string | undefined,
): Promise<void> {
  await checkServiceNames(directory, computer);
  const parent = await parentOf(directory, organizationalUnit);
  const attributes = Object.entries({
    objectClass: ["computer"],
    sAMAccountName: [`${computer.name}$`],
    userAccountControl: [String(WORKSTATION_TRUST_ACCOUNT)],
    dNSHostName: [hostNameOf(computer)],
    servicePrincipalName: serviceNamesOf(computer),
    "msDS-SupportedEncryptionTypes": [String(SUPPORTS_AES)],
  }).map(([type, values]) => new Attribute({ type, values }));
  try {
    await directory.ldap.add(`CN=${computer.name},${parent}`, [...attributes, unicodePwd(password)]);
  } catch (error) {
    if (error instanceof NoSuchObjectError || error instanceof InvalidDNSyntaxError) {
      const message = `the domain has no "${parent}": correct domain.join.organizationalUnit`;
      throw new DomainFault("OrganizationalUnitNotFound", message);
    }
    if (!(error instanceof ResultCodeError)) throw error;
    const cure = error instanceof InsufficientAccessError ? ": let the join's user create computers there" : "";
    throw new DomainFault(
      "JoinRefused",
      `the domain refuses to make ${computer.name} in "${parent}" (${causeOf(error)})${cure}`,
    );
  }
}

/** With a name on two accounts, a controller issues tickets for neither. */
async function checkServiceNames(directory: Directory, computer: Computer): Promise<void> {
  const filters = serviceNamesOf(computer).map(
    (value) => new EqualityFilter({ attribute: "servicePrincipalName", value }),
  );
  const [holder] = await directory.search(directory.base, { filter: new OrFilter({ filters }), attributes: ["cn"] });
  if (!holder) return;
  const cure = "remove it there, or set another domain.join.computerName";
  throw new DomainFault(
    "ServiceNameTaken",
    `"${holder.dn}" already has a service name of ${hostNameOf(computer)}: ${cure}`,
  );
}

/** A unit may be given with the domain's own name at its end, or without. */
async function parentOf(directory: Directory, unit: string | undefined): Promise<string> {
  if (unit) return /,\s*DC=/i.test(unit) ? unit : `${unit},${directory.base}`;
  const known = valuesOf(await directory.read(directory.base, ["wellKnownObjects"]), "wellKnownObjects").map(String);
  const container = known.find((value) => value.toUpperCase().startsWith(COMPUTERS_CONTAINER));
  return container?.slice(COMPUTERS_CONTAINER.length) ?? `CN=Computers,${directory.base}`;
}

/** A change, which proves the old password and needs no rights, and never a reset. */
export async function changePassword(
  directory: Directory,
  computer: Computer,
  from: string,
  to: string,
): Promise<void> {
  try {
    await directory.ldap.modify((await findComputer(directory, computer))?.dn ?? "", [
      new Change({ operation: "delete", modification: unicodePwd(from) }),
      new Change({ operation: "add", modification: unicodePwd(to) }),
    ]);
  } catch (error) {
    if (!(error instanceof ResultCodeError)) throw error;
    const message = `the domain refuses to change the password of ${computer.name} (${causeOf(error)})`;
    throw new DomainFault("PasswordChangeRefused", `${message}: let the account change its own password`);
  }
}

/** The password need not be the account's yet: the controller is asked only for the salt. */
export async function keysOf(controller: Controller, computer: Computer, password: string): Promise<KeySet["keys"]> {
  const keys: KeySet["keys"] = {};
  for (const type of AES_TYPES) {
    const key = await deriveKey(controller.address, principalOf(computer), password, type).catch((error: unknown) => {
      throw kerberosFault(error, controller.hostName, principalOf(computer));
    });
    keys[type] = key.toString("base64");
  }
  return keys;
}

export function keytabOf(computer: Computer, sets: KeySet[]): Buffer {
  const { realm } = computer;
  const names = [`${computer.name}$`, `cifs/${hostNameOf(computer)}`];
  return encodeKeytab(
    sets.flatMap(({ version, keys }) =>
      Object.entries(keys).flatMap(([type, key]) =>
        names.map((name) => ({ name, realm, version, type: Number(type), key: Buffer.from(key, "base64") })),
      ),
    ),
  );
}

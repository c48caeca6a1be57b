/** The domain that test/domain/test-domain runs. These tests run inside it: see test/domain/run. */
import { randomBytes } from "node:crypto";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { keysOf, keytabOf as keytabOfComputer, newPassword } from "../../../domain/computer.ts";
import { makeTempFolder, projectRoot, run } from "../../support/process.ts";
import { asRoot } from "../../support/root.ts";
import type { ServerOptions } from "../../support/server.ts";

if (hostname() !== "dc") throw new Error("this needs the test domain: use test/domain/run");

export const REALM = "EXAMPLE.TEST";
export const PASSWORD = "Passw0rd.test";
export const CONTROLLER = "192.0.2.1";
const DATABASE = "/var/lib/samba/private/sam.ldb";

export const scratch = makeTempFolder();
process.once("exit", () => rmSync(scratch, { recursive: true, force: true }));

/** So that the tests can run again in the same domain. */
export const unique = (prefix: string): string => `${prefix}${randomBytes(3).toString("hex")}`;

export async function must(command: string, args: string[], options = {}): Promise<string> {
  const { code, output } = await run(command, args, options);
  if (code !== 0) throw new Error(`${command} ${args.join(" ")} failed:\n${output}`);
  return output;
}

/** Changes the directory, as its administrator. */
export function applyLdif(...records: string[][]): void {
  const file = join(scratch, "change.ldif");
  writeFileSync(file, records.map((lines) => `${lines.join("\n")}\n`).join("\n"));
  asRoot("ldbmodify", "-H", DATABASE, file);
}

export const userDn = (name: string): string => `CN=${name},CN=Users,DC=example,DC=test`;

export const newGroup = (name: string, ...members: string[]): string[] => [
  `dn: ${userDn(name)}`,
  "changetype: add",
  "objectClass: group",
  `sAMAccountName: ${name}`,
  ...members.map((member) => `member: ${userDn(member)}`),
];

const passwordLine = (text: string): string => `unicodePwd:: ${Buffer.from(`"${text}"`, "utf16le").toString("base64")}`;

export const newUser = (name: string): string[] => [
  `dn: ${userDn(name)}`,
  "changetype: add",
  "objectClass: user",
  `sAMAccountName: ${name}`,
  "userAccountControl: 512",
  passwordLine(PASSWORD),
];

export const removal = (dn: string): string[] => [`dn: ${dn}`, "changetype: delete"];

export function attributeOf(account: string, attribute: string): string[] {
  const found = asRoot("ldbsearch", "-H", DATABASE, `sAMAccountName=${account}`, attribute);
  return [...found.matchAll(new RegExp(`^${attribute}: (.*)$`, "gm"))].map(([, value]) => value as string);
}

export const sidOf = (account: string): string => attributeOf(account, "objectSid")[0] as string;

export const HOST = "files.example.test";

/** The keys of HOST as Samba exports them, made once for each domain. */
export function filesKeytab(): Buffer {
  const file = join(process.env.TEST_DOMAIN as string, "files.keytab");
  if (!existsSync(file)) {
    asRoot(join(projectRoot, "test/domain/test-domain"), "_keytab", "files", file);
    asRoot("chmod", "644", file);
  }
  return readFileSync(file);
}

export const computerDn = (name: string): string => `CN=${name},CN=Computers,DC=example,DC=test`;

/** Makes a computer, or gives it new keys. */
export async function keytabOf(name: string): Promise<Buffer> {
  const [computer, password] = [{ realm: REALM, name: name.toUpperCase() }, newPassword()];
  const version = Number(attributeOf(`${name}$`, "msDS-KeyVersionNumber")[0] ?? 0) + 1;
  const account = ["objectClass: computer", `sAMAccountName: ${computer.name}$`, "userAccountControl: 4096"];
  account.push("msDS-SupportedEncryptionTypes: 24", `servicePrincipalName: cifs/${name}.example.test`);
  const change = version === 1 ? ["changetype: add", ...account] : ["changetype: modify", "replace: unicodePwd"];
  applyLdif([`dn: ${computerDn(name)}`, ...change, passwordLine(password)]);
  const keys = await keysOf({ address: CONTROLLER, hostName: "dc" }, computer, password);
  return keytabOfComputer(computer, [{ version, keys }]);
}

/** A server that has a computer's keys, and no local users. */
export function member(keytab: Buffer, options: ServerOptions = {}): ServerOptions {
  const domain = { realm: REALM, keytabSecretRef: { name: "keytab" } };
  return { users: [], keytab, ...options, server: { domain, ...options.server } };
}

/** Gives a ticket cache that already has a ticket for `host`. */
export async function ticketsFor(user: string, host: string, flags: string[] = [], env = {}): Promise<string> {
  const cache = join(scratch, unique("tickets"));
  const options = { env: { ...env, KRB5CCNAME: cache } };
  await must("kinit", [...flags, user], { ...options, input: `${PASSWORD}\n` });
  await must("kvno", [`cifs/${host}`], options);
  return cache;
}

/** DNS, Kerberos and LDAP all go with the controller's address. */
export async function withoutController(work: () => Promise<void>): Promise<void> {
  asRoot("ip", "address", "delete", `${CONTROLLER}/32`, "dev", "lo");
  try {
    await work();
  } finally {
    asRoot("ip", "address", "add", `${CONTROLLER}/32`, "dev", "lo");
  }
}

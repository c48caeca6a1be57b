import { isUtf8 } from "node:buffer";
import { randomInt } from "node:crypto";
import { createRequire } from "node:module";
import type { UserAccess, UserConfig } from "./config.ts";
import type { Problem } from "./problem.ts";
import { SMB_NAME, type SmbShare } from "./smb-share.ts";

/** A Secret's decoded data, or undefined if there is no such Secret. */
export type SecretLookup = (name: string) => Record<string, Buffer> | undefined;

export interface Login extends UserConfig {
  access: UserAccess;
  groups?: string[];
  /** Where the share names this user. */
  field: Problem["field"];
}

// Node's OpenSSL has MD4 switched off. The library's main file holds every hash, and costs 4 MB more.
const { createMD4 } = createRequire(import.meta.url)("hash-wasm/dist/md4.umd.min.js") as typeof import("hash-wasm");
const md4 = await createMD4();

/** NTOWFv1 (MS-NLMP 3.3.1), in hex. */
export function ntHash(password: string): string {
  return md4.init().update(Buffer.from(password, "utf16le")).digest("hex");
}

export function hasGeneratedUser({ spec }: SmbShare): boolean {
  return !spec.users && !spec.domainAccess;
}

/** The Secret of the generated user. */
export function credentialsSecretName(share: SmbShare): string {
  return `${share.metadata.name}-credentials`;
}

/** No look-alikes, and nothing that a shell, a URL or a mount option would need quoted. */
const PASSWORD_ALPHABET = "abcdefghijkmnpqrstuvwxyzABCDEFGHJKLMNPQRSTUVWXYZ23456789";
const PASSWORD_LENGTH = 24;

/** The user is named after the share, so that generated users of one server never conflict. */
export function generateCredentials(share: SmbShare): { username: string; password: string } {
  const letters = Array.from({ length: PASSWORD_LENGTH }, () => PASSWORD_ALPHABET[randomInt(PASSWORD_ALPHABET.length)]);
  return { username: share.metadata.name, password: letters.join("") };
}

/** Every Secret that the share's users depend on. */
export function secretNamesOf(share: SmbShare): string[] {
  const refs = share.spec.users?.flatMap((user) =>
    [user.passwordSecretRef, user.previousPasswordSecretRef ?? []].flat(),
  );
  return [...new Set(refs?.map(({ name }) => name) ?? (hasGeneratedUser(share) ? [credentialsSecretName(share)] : []))];
}

/** Each of the share's users, or why that user cannot log in. */
export function loginsOf(share: SmbShare, secret: SecretLookup): (Login | Problem)[] {
  if (hasGeneratedUser(share)) return generatedLogin(share, secret);
  return (share.spec.users ?? []).flatMap((user, index) => {
    const { name, access, groups, passwordSecretRef, previousPasswordSecretRef: earlier } = user;
    const field = ["spec", "users", index];
    const password = readValue(secret, passwordSecretRef, [...field, "passwordSecretRef"]);
    const previous = earlier && readValue(secret, earlier, [...field, "previousPasswordSecretRef"]);
    return withPasswords({ name, access, groups, field }, password, previous);
  });
}

function generatedLogin(share: SmbShare, secret: SecretLookup): (Login | Problem)[] {
  const secretName = credentialsSecretName(share);
  const field = ["metadata", "name"];
  const name = readValue(secret, { name: secretName, key: "username" }, field);
  if (typeof name !== "string") return [name];
  if (!SMB_NAME.test(name)) {
    const message = `key "username" of Secret "${secretName}" is not a valid user name: change it`;
    return [{ reason: "SecretInvalid", message, field }];
  }
  const password = readValue(secret, { name: secretName, key: "password" }, field);
  const earlier = { name: secretName, key: "previousPassword" };
  const previous = secret(secretName)?.[earlier.key]?.length ? readValue(secret, earlier, field) : undefined;
  return withPasswords({ name, access: "ReadWrite", field }, password, previous);
}

/** A previous password that cannot be read is reported, and the user still logs in with the current one. */
function withPasswords(
  user: Omit<Login, "ntHash">,
  password: string | Problem,
  previous: string | Problem | undefined,
): (Login | Problem)[] {
  if (typeof password !== "string") return [password];
  const login = { ...user, ntHash: ntHash(password) };
  if (typeof previous === "string") return [{ ...login, previousNtHashes: [ntHash(previous)] }];
  return previous ? [login, previous] : [login];
}

interface KeyRef {
  name: string;
  key: string;
}

/** The field that names a key, if one does: the keys of a generated Secret, and of a join's, are fixed. */
const refIn = (field: Problem["field"]): string | undefined => /^\w+SecretRef$/.exec(String(field.at(-1)))?.[0];

export function readBytes(secret: SecretLookup, { name, key }: KeyRef, field: Problem["field"]): Buffer | Problem {
  const data = secret(name);
  if (!data) {
    const message = `Secret "${name}" does not exist: create it, with the key "${key}"`;
    return { reason: "SecretNotFound", message, field };
  }
  const bytes = Object.hasOwn(data, key) ? data[key] : undefined;
  const message = `Secret "${name}" has no key "${key}": add it${refIn(field) ? ", or name another key" : ""}`;
  return bytes ?? { reason: "SecretKeyNotFound", message, field };
}

export function readValue(secret: SecretLookup, ref: KeyRef, field: Problem["field"]): string | Problem {
  const { name, key } = ref;
  const bytes = readBytes(secret, ref, field);
  if ("reason" in bytes) return bytes;
  const invalid = (why: string): Problem => ({
    reason: "SecretInvalid",
    message: `key "${key}" of Secret "${name}" ${why}`,
    field,
  });
  if (!isUtf8(bytes) || bytes.includes(0)) return invalid("is not UTF-8 text: store it again as UTF-8");
  // `echo` adds a line ending by accident, and Notepad a byte-order mark, which TextDecoder drops.
  const text = new TextDecoder().decode(bytes).replace(/\r?\n$/, "");
  if (text !== "") return text;
  const asGuest = ", or remove the user and set spec.guest for access without a password";
  return invalid(`is empty: give it a value${refIn(field) === "passwordSecretRef" ? asGuest : ""}`);
}

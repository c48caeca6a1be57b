/**
 * A short name is the first letter, "~", six characters of a hash of the whole name, and the extension's start.
 * It depends on nothing else unless two collide, so it needs no storage. Clients keep these names: never change them.
 */
const VALID = /^[A-Za-z0-9!#$%&'()\-@^_`{}~]{1,8}(?:\.[A-Za-z0-9!#$%&'()\-@^_`{}~]{1,3})?$/;
const GENERATED = /^.~([0-9A-Z]{6})(?:\.[^.]{1,3})?$/;
const DIGITS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ";
const PAIRS = Array.from({ length: 36 * 36 }, (_, n) => DIGITS.charAt(n / 36) + DIGITS.charAt(n % 36));
const HASH_RANGE = 36 ** 6;

export function isValid83(name: string): boolean {
  return name.length <= 12 && (VALID.test(name) || name === "." || name === "..");
}

/** FNV-1a, with a final mix. */
export function hashName(name: string, seed = 0): number {
  let hash = 0x811c9dc5 ^ seed;
  for (let index = 0; index < name.length; index++) hash = Math.imul(hash ^ name.charCodeAt(index), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}

/** The number in a name's short name. `attempt` goes up when the short name is taken. */
export function shortHash(name: string, attempt = 0): number {
  return hashName(name, attempt) % HASH_RANGE;
}

export function generateShortName(name: string, attempt = 0): string {
  const hash = shortHash(name, attempt);
  return shortNameWith(
    name,
    `${PAIRS[Math.floor(hash / 36 ** 4)]}${PAIRS[Math.floor(hash / 1296) % 1296]}${PAIRS[hash % 1296]}`,
  );
}

export function shortNameWith(name: string, hash: string): string {
  const dot = name.lastIndexOf(".");
  let extension = "";
  for (let at = dot + 1; dot > 0 && at < name.length && extension.length < 3; at++) extension += plain(name, at);
  return `${plain(name, 0)}~${hash}${extension && `.${extension}`}`;
}

/** The number in a name that looks like a generated one. */
export function hashInShortName(name: string): number | undefined {
  const digits = name[1] === "~" ? GENERATED.exec(name.toUpperCase())?.[1] : undefined;
  return digits === undefined ? undefined : Number.parseInt(digits, 36);
}

const PLAIN = Array.from({ length: 0x80 }, (_, code) => {
  const character = String.fromCharCode(code);
  return VALID.test(character) ? character.toUpperCase() : "_";
});

function plain(name: string, index: number): string {
  return PLAIN[name.charCodeAt(index)] ?? "_";
}

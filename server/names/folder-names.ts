import type { NamesConfig } from "../../crds/config.ts";
import {
  compose,
  fold,
  generateShortName,
  hasForbiddenCharacter,
  hashInShortName,
  hashName,
  isValid83,
  shortHash,
  toClientName,
  upcase,
} from "./index.ts";
import { NameSet } from "./name-set.ts";

const BY_KEY = 0;
const BY_SHORT_HASH = 1;

/** How clients see one entry. */
export interface Naming {
  name: string;
  /** "" if the name needs none. */
  shortName: string;
}

/** What one folder's names mean to clients: which one a spelling finds, and how each is shown. */
export class FolderNames {
  readonly #config: NamesConfig;
  readonly #names = new NameSet();
  /** Names that have met another under one of their hashes. Only these need a closer look. */
  readonly #contested = new Set<string>();
  /** The numbers in real names that look like short names. */
  readonly #lookalikes = new Set<number>();

  constructor(config: NamesConfig) {
    this.#config = config;
  }

  get bytes(): number {
    return this.#names.bytes;
  }

  /** True once it is mostly the remains of removed names. */
  get worn(): boolean {
    return this.#names.slots > 1024 + 2 * this.#names.size;
  }

  add(name: string): void {
    const names = this.#names;
    const key = hashName(this.#keyOf(this.#shown(name)));
    const short = shortHash(name);
    if (names.has(BY_KEY, key) || names.has(BY_SHORT_HASH, short)) {
      const others = [...names.find(BY_KEY, key), ...names.find(BY_SHORT_HASH, short)];
      if (others.includes(name)) return;
      for (const other of [name, ...others]) this.#contested.add(other);
    }
    const lookalike = hashInShortName(name);
    if (lookalike !== undefined) this.#lookalikes.add(lookalike);
    names.add(name, key, short);
  }

  remove(name: string): void {
    this.#names.remove(name, hashName(this.#keyOf(this.#shown(name))));
    this.#contested.delete(name);
  }

  /**
   * The entry that a client means by `wanted`. With `exactForm`, a name that is composed differently is another name,
   * as it is on Windows.
   */
  find(wanted: string, exactForm = false): string | undefined {
    const candidates = this.#spellings(wanted).sort();
    return (
      candidates.find((name) => this.#shown(name) === wanted) ??
      candidates.find((name) => this.#sameButForCase(this.#shown(name), wanted)) ??
      (exactForm ? undefined : candidates[0]) ??
      this.#findShort(wanted)
    );
  }

  /** A name that would not open its entry, or might open another, gives way to the short name. */
  naming(name: string): Naming {
    const shown = this.#shown(name);
    const unusable = hasForbiddenCharacter(shown) || this.#hasTwin(name, shown);
    if (!unusable && (!this.#config.shortNames || isValid83(shown))) return { name: shown, shortName: "" };
    const shortName = this.#shortNameOf(name);
    return { name: unusable ? shortName : shown, shortName };
  }

  #hasTwin(name: string, shown: string): boolean {
    if (this.#contested.size === 0 || !this.#contested.has(name)) return false;
    return this.#spellings(shown).some((other) => other !== name && this.#sameButForCase(this.#shown(other), shown));
  }

  /** When two collide neither keeps the name, so a short name that a client has kept never opens the wrong file. */
  #shortNameOf(name: string): string {
    const contested = this.#contested.size > 0 && this.#contested.has(name);
    for (let attempt = 0; ; attempt++) {
      const short = generateShortName(name, attempt);
      if (attempt === 0 && !contested && this.#lookalikes.size === 0) return short;
      const rivals = this.#names.find(BY_SHORT_HASH, shortHash(name, attempt));
      const taken =
        rivals.some((other) => other !== name && generateShortName(other) === short) ||
        this.#spellings(short).length > 0 ||
        (attempt > 0 &&
          [...this.#contested].some((other) => other !== name && generateShortName(other, attempt) === short));
      if (!taken) return short;
    }
  }

  #findShort(wanted: string): string | undefined {
    const hash = hashInShortName(wanted);
    if (hash === undefined) return undefined;
    const short = wanted.toUpperCase();
    const hasIt = (name: string): boolean => this.naming(name).shortName === short;
    const displaced = (): string[] => [...this.#lookalikes].flatMap((it) => this.#names.find(BY_SHORT_HASH, it));
    return this.#names.find(BY_SHORT_HASH, hash).find(hasIt) ?? [...this.#contested, ...displaced()].find(hasIt);
  }

  #spellings(shown: string): string[] {
    const key = this.#keyOf(shown);
    return this.#names.find(BY_KEY, hashName(key)).filter((name) => this.#keyOf(this.#shown(name)) === key);
  }

  #sameButForCase(a: string, b: string): boolean {
    return this.#config.caseSensitive ? a === b : upcase(a) === upcase(b);
  }

  #keyOf(shown: string): string {
    return this.#config.caseSensitive ? compose(shown) : fold(shown);
  }

  #shown(name: string): string {
    return toClientName(name, this.#config.mapping);
  }
}

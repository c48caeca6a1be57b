/** What a server has learned of its domain's names, and the file that keeps it, as docs/domain.md describes it. */
import { createHmac, timingSafeEqual } from "node:crypto";
import * as z from "zod";
import { isSid, type Sid } from "../security/sid.ts";

const FORMAT = "kubesmb-names";
const VERSION = 1;
const MAX_ACCOUNTS = 10_000;

const sid = z.custom<Sid>(isSid);
const facts = z.object({ name: z.string(), sid, guid: z.hex().length(32), forest: z.string() });
const account = z.object({ sid, domain: z.string(), name: z.string(), kind: z.enum(["user", "group", "localGroup"]) });
const header = z.object({ format: z.literal(FORMAT), version: z.number(), macs: z.array(z.hex().length(64)) });
const content = z.object({
  savedAt: z.number(),
  hasGroups: z.boolean(),
  facts: facts.optional(),
  rules: z.array(z.tuple([z.string(), sid])),
  accounts: z.array(account),
});

export type DomainFacts = z.infer<typeof facts>;
export type DomainAccount = z.infer<typeof account>;
export type SavedNames = z.infer<typeof content>;

export class KnownNames {
  /** Whether the realm has shown itself to be Active Directory. */
  hasGroups = false;
  facts: DomainFacts | undefined;
  /** By `ruleKey`. */
  rules = new Map<string, Sid>();
  /** The one that was learned last comes last. */
  readonly accounts = new Map<Sid, DomainAccount>();
  readonly #onNews: () => void;

  constructor(onNews: () => void) {
    this.#onNews = onNews;
  }

  restore(saved: SavedNames): void {
    this.hasGroups = saved.hasGroups;
    this.facts = saved.facts;
    this.rules = new Map(saved.rules);
    for (const it of saved.accounts) this.accounts.set(it.sid, it);
  }

  learn(learned: DomainAccount): void {
    if (this.accounts.get(learned.sid)?.name !== learned.name) this.#onNews();
    this.accounts.delete(learned.sid);
    this.accounts.set(learned.sid, learned);
    const [oldest] = this.accounts.keys();
    if (oldest && this.accounts.size > MAX_ACCOUNTS) this.accounts.delete(oldest);
  }

  /** Of two accounts that have had one name, the later. */
  byName(qualified: string, realm: string): DomainAccount | undefined {
    const wanted = qualified.toUpperCase();
    return [...this.accounts.values()].findLast(({ domain, name }) => {
      const ours = domain === this.facts?.name ? [name, `${name}@${realm}`, `${realm}\\${name}`] : [];
      return [`${domain}\\${name}`, ...ours].some((spelling) => spelling.toUpperCase() === wanted);
    });
  }

  /** Other pods can write to a volume, and these names decide who gets in. So each of the server's keys signs them. */
  encode(keys: Buffer[]): Buffer {
    const { hasGroups, facts, rules, accounts } = this;
    const saved: SavedNames = {
      savedAt: Date.now(),
      hasGroups,
      facts,
      rules: [...rules],
      accounts: [...accounts.values()],
    };
    const body = JSON.stringify(saved);
    const macs = keys.map((key) => macOf(key, body).toString("hex"));
    return Buffer.from(`${JSON.stringify({ format: FORMAT, version: VERSION, macs })}\n${body}`);
  }
}

/** Throws an Error that says what is wrong with the file. */
export function decodeNames(bytes: Buffer, keys: Buffer[]): SavedNames {
  const [firstLine = "", body = ""] = bytes.toString().split("\n");
  const { version, macs } = header.parse(JSON.parse(firstLine));
  if (version !== VERSION) throw new Error(`its version is ${version}, and this server reads ${VERSION}`);
  const ours = keys.map((key) => macOf(key, body));
  if (!macs.some((mac) => ours.some((it) => timingSafeEqual(it, Buffer.from(mac, "hex")))))
    throw new Error("none of this server's keys signed it");
  return content.parse(JSON.parse(body));
}

function macOf(key: Buffer, body: string): Buffer {
  return createHmac("sha256", key).update(`${FORMAT}\n`).update(body).digest();
}

/** Names and SIDs for the Security tab: a controller's word if one answers, and otherwise what is known. */
import type { Directory } from "../../domain/directory.ts";
import type { Sid } from "../security/sid.ts";
import { principalSid } from "./identity.ts";
import type { DomainAccount, DomainFacts, KnownNames } from "./known-names.ts";
import { findName, findSids } from "./lookups.ts";
import { patiently } from "./patience.ts";

/** For this long an answer is used again, and so is a controller's silence. */
const ANSWER_LIFE_MS = 10_000;
/** So that no client can keep a controller busy through this server. */
const MAX_QUESTIONS = 5000;

/** Never rejects. False if no controller could be asked. */
export type Consult = (use: (directory: Directory, facts: DomainFacts) => Promise<void>) => Promise<boolean>;
type Found = (DomainAccount | undefined)[];

export class AccountFinder {
  readonly #realm: string;
  readonly #names: KnownNames;
  readonly #consult: Consult;
  #recent = { since: 0, answers: new Map<string, DomainAccount | undefined>(), questions: 0, silent: false };

  constructor(realm: string, names: KnownNames, consult: Consult) {
    this.#realm = realm;
    this.#names = names;
    this.#consult = consult;
  }

  async byName(names: string[]): Promise<Found> {
    const keys = names.map((name) => `name ${name}`);
    const answers = await this.#ask(keys, async (open, directory, facts) => {
      const found: Found = [];
      for (const key of open) found.push(await findName(directory, facts, this.#realm, key.slice("name ".length)));
      return found;
    });
    return names.map((name) =>
      answers.has(`name ${name}`) ? answers.get(`name ${name}`) : this.#names.byName(name, this.#realm),
    );
  }

  async bySid(sids: Sid[]): Promise<Found> {
    const ours = sids.filter((sid) => this.#names.facts && sid.startsWith(`${this.#names.facts.sid}-`));
    await this.#ask(ours, async (open, directory, facts) => {
      const found = new Map((await findSids(directory, facts, open)).map((account) => [account.sid, account]));
      return open.map((sid) => found.get(sid));
    });
    return sids.map((sid) => this.#names.accounts.get(sid));
  }

  /** A plain realm has no directory, so any name that is written with the realm is taken to be a user's. */
  byPrincipal(qualified: string): DomainAccount | undefined {
    const [, domain, name] = /^([^\\]+)\\(.+)$/.exec(qualified.replace(/^(.+)@([^@\\]+)$/, "$2\\$1")) ?? [];
    if (!name || domain?.toUpperCase() !== this.#realm.toUpperCase()) return undefined;
    const account = { sid: principalSid(`${name}@${this.#realm}`), domain: this.#realm, name, kind: "user" } as const;
    this.#names.learn(account);
    return account;
  }

  async #ask<Key extends string>(
    keys: Key[],
    find: (open: Key[], directory: Directory, facts: DomainFacts) => Promise<Found>,
  ): Promise<Map<string, DomainAccount | undefined>> {
    if (performance.now() - this.#recent.since > ANSWER_LIFE_MS)
      this.#recent = { since: performance.now(), answers: new Map(), questions: 0, silent: false };
    const recent = this.#recent;
    const open = [...new Set(keys)]
      .filter((key) => !recent.answers.has(key))
      .slice(0, MAX_QUESTIONS - recent.questions);
    if (open.length === 0 || recent.silent) return recent.answers;
    recent.questions += open.length;
    let answered = false;
    const work = this.#consult(async (directory, facts) => {
      const found = await find(open, directory, facts);
      for (const [index, key] of open.entries()) recent.answers.set(key, found[index]);
      for (const account of found) if (account) this.#names.learn(account);
    });
    await patiently(work.then((asked) => (answered = asked)));
    if (!answered) Object.assign(recent, { since: performance.now(), silent: true });
    return recent.answers;
  }
}

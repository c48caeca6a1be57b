/**
 * A server's part in its realm: it judges tickets, and keeps the SIDs behind the names in `domainAccess` current.
 * A login and its rights need only what is already known, so they do not depend on a controller.
 */
import { isDeepStrictEqual } from "node:util";
import type { Logger } from "pino";
import type { DomainConfig, DomainRule, ServerConfig, ShareConfig } from "../../crds/config.ts";
import { decodeKeytab } from "../../crds/keytab.ts";
import { type DomainReport, ruleKey } from "../../crds/report.ts";
import { controllersInDns } from "../../domain/controllers.ts";
import type { Directory } from "../../domain/directory.ts";
import type { Sid } from "../security/sid.ts";
import type { Metrics } from "../telemetry/metrics.ts";
import { AccountFinder } from "./account-finder.ts";
import { type DomainAccount, type DomainFacts, KnownNames } from "./known-names.ts";
import { asServer, findName, readFacts, serviceNamesOf } from "./lookups.ts";
import { NameFiles } from "./name-files.ts";
import { patiently } from "./patience.ts";
import { lookupProblem, obstacleTo, type Problem, serviceNameProblem } from "./problems.ts";
import { fixedSidOf, namesDomainGroup, resolveRules } from "./rules.ts";
import { judgeTicket, type Verdict } from "./tickets.ts";

const REFRESH_MS = 15 * 60_000;
const RETRY_MS = { first: 2000, last: 60_000 };
const SAVE_AFTER_MS = 30_000;

export class Domain {
  readonly realm: string;
  readonly #log: Logger;
  readonly #onChange: () => Promise<void>;
  readonly #names = new KnownNames(() => this.#saveSoon());
  readonly #finder: AccountFinder;
  #config: DomainConfig;
  #keytab = Buffer.alloc(0);
  #hasComputerKeys = false;
  #rules: DomainRule[] = [];
  #files: NameFiles | undefined;
  #obstacle: Problem | undefined;
  #problem: Problem | undefined;
  #unknown = new Map<string, string>();
  /** The first refresh for the current config, until it has ended. */
  #pending: Promise<void> | undefined;
  /** Whether a rule had no SID when that began. One that it finds counts only once it has been saved and applied. */
  #lackedSids = false;
  #lastConsultation: Promise<unknown> = Promise.resolve();
  #lastSave: Promise<void> = Promise.resolve();
  #retryMs = RETRY_MS.first;
  #refreshTimer: NodeJS.Timeout | undefined;
  #saveTimer: NodeJS.Timeout | undefined;
  #hasLoaded = false;
  #stopped = false;

  /** `onChange` is called when `withSids` would give something new. */
  constructor(realm: string, log: Logger, metrics: Metrics, onChange: () => Promise<void>) {
    metrics.expectDomain();
    this.realm = realm;
    this.#config = { realm, kind: "Auto" };
    this.#log = log;
    this.#onChange = onChange;
    this.#finder = new AccountFinder(realm, this.#names, async (use) => {
      // A key that was refused is not tried at a client's pace: that could lock the account.
      if (this.#obstacle || this.#problem?.reason === "KeytabStale") return false;
      return this.#consult(use).then(
        () => true,
        () => false,
      );
    });
  }

  get facts(): DomainFacts | undefined {
    return this.#names.facts;
  }

  get #isDirectory(): boolean {
    const { kind, controllers } = this.#config;
    return kind === "Auto" ? this.#names.hasGroups || this.#hasComputerKeys || !!controllers : kind !== "MIT";
  }

  /** Waits for no controller. */
  async configure(config: DomainConfig, shares: ShareConfig[]): Promise<void> {
    const rules = shares.flatMap((share) => share.domainAccess ?? []);
    const keytab = Buffer.from(config.keytab ?? "", "base64");
    const files = config.keytab ? new NameFiles(keytab, shares, this.#log) : undefined;
    // A standby is given no share until it takes over.
    if (files && shares.length > 0 && !this.#hasLoaded) {
      const saved = await files.load();
      if (saved) this.#names.restore(saved);
      // The operator remembers them too, for a pod that has no volume to write to.
      for (const rule of rules) if (rule.sid) this.#names.rules.set(this.#keyOf(rule), rule.sid as Sid);
      this.#hasLoaded = true;
    }
    this.#obstacle = await obstacleTo(keytab);

    const isNews = !isDeepStrictEqual([config, rules.map(this.#keyOf)], [this.#config, this.#rules.map(this.#keyOf)]);
    [this.#config, this.#rules, this.#keytab, this.#files] = [config, rules, keytab, files ?? this.#files];
    this.#hasComputerKeys = !!decodeKeytab(keytab)?.some(({ name }) => name.endsWith("$"));
    if (this.#obstacle) return this.#log.error(`domain users cannot log in: ${this.#obstacle.message}`);
    // Under the new keys, and on any new volume.
    if (this.#names.hasGroups || this.#names.accounts.size > 0) await patiently(this.#save());
    if (!isNews) return;
    this.#retryMs = RETRY_MS.first;
    this.#lackedSids = rules.some((rule) => !this.#sidOf(rule));
    const pending = this.#refresh().then(() => {
      if (this.#pending === pending) this.#pending = undefined;
    });
    this.#pending = pending;
  }

  /** The config, with the SID of each entry of `domainAccess` that has one. */
  withSids(config: ServerConfig): ServerConfig {
    const withSid = (rule: DomainRule): DomainRule => ({ ...rule, sid: this.#sidOf(rule) });
    return { ...config, shares: config.shares.map((it) => ({ ...it, domainAccess: it.domainAccess?.map(withSid) })) };
  }

  report(): DomainReport {
    return {
      pending: this.#pending !== undefined,
      problem: this.#obstacle ?? this.#problem,
      sids: Object.fromEntries(this.#names.rules),
      unknown: Object.fromEntries(this.#unknown),
    };
  }

  async judge(token: Buffer): Promise<Verdict> {
    if (this.#obstacle) return { failure: "kerberos_unavailable", detail: this.#obstacle.message };
    const needsGroups = ({ hasPac }: { hasPac: boolean }): Promise<boolean> => this.#needsGroups(hasPac);
    const verdict = await judgeTicket(token, { realm: this.realm, keytab: this.#keytab, needsGroups });
    if (!("user" in verdict)) return verdict;
    const { sid, caseless, spellings } = verdict.user.domain;
    const [domain = "", ...name] = verdict.user.name.split("\\");
    this.#names.hasGroups ||= caseless && spellings.length > 0;
    this.#names.learn({ sid, domain, name: name.join("\\"), kind: "user" });
    if (this.#lackedSids) await patiently(this.#pending);
    return verdict;
  }

  /** Whether a client means this domain by that name. */
  isCalled(name: string): boolean {
    return [this.realm, this.facts?.name ?? this.realm.split(".")[0]].some(
      (it) => it?.toUpperCase() === name.toUpperCase(),
    );
  }

  async accountsByName(names: string[]): Promise<(DomainAccount | undefined)[]> {
    return this.#isDirectory ? this.#finder.byName(names) : names.map((name) => this.#finder.byPrincipal(name));
  }

  accountsBySid(sids: Sid[]): Promise<(DomainAccount | undefined)[]> {
    return this.#finder.bySid(sids);
  }

  async stop(): Promise<void> {
    clearTimeout(this.#refreshTimer);
    const saved = this.#saveTimer ? this.#save() : this.#lastSave;
    this.#stopped = true;
    await patiently(saved);
  }

  readonly #keyOf = (rule: DomainRule): string => ruleKey(this.realm, rule);

  #sidOf(rule: DomainRule): Sid | undefined {
    return fixedSidOf(rule) ?? this.#names.rules.get(this.#keyOf(rule));
  }

  /** In Active Directory a user can ask for a ticket without groups, which would escape every entry that denies. */
  async #needsGroups(hasPac: boolean): Promise<boolean> {
    if (this.#config.kind !== "Auto" || this.#isDirectory) return this.#isDirectory;
    // Active Directory gives its whole PAC or none. MIT's KDC gives one that holds little more than a name.
    if (hasPac) return false;
    await patiently(this.#pending);
    return this.#isDirectory || this.#rules.some(namesDomainGroup);
  }

  #consult(use: (directory: Directory, facts: DomainFacts, account: string) => Promise<void>): Promise<void> {
    const work = this.#lastConsultation.then(() =>
      asServer(this.#config, this.#keytab, async (directory, account) => {
        this.#names.facts ??= await readFacts(directory);
        await use(directory, this.#names.facts, account);
      }),
    );
    this.#lastConsultation = work.catch(() => {});
    return work;
  }

  /** Never rejects. */
  async #refresh(): Promise<void> {
    const lasting = (): unknown[] => [this.#names.hasGroups, this.#names.facts, this.#names.rules];
    const saved = lasting();
    const before = { problem: this.#problem, unknown: this.#unknown, sids: this.#names.rules };
    try {
      if (this.#config.kind === "Auto" && !this.#isDirectory) await controllersInDns(this.realm);
      if (this.#config.kind === "MIT") this.#noteFailure(undefined);
      else await this.#resolve();
    } catch (error) {
      // A plain realm has no controller to find.
      this.#noteFailure(this.#isDirectory || this.#rules.some(namesDomainGroup) ? lookupProblem(error) : undefined);
    }
    if (this.#stopped) return;
    const problem = this.#problem;
    if (problem && problem.message !== before.problem?.message)
      this.#log.warn({ reason: problem.reason }, problem.message);
    for (const [key, message] of this.#unknown)
      if (message !== before.unknown.get(key)) this.#log.warn(`domainAccess: ${message}`);
    if (!isDeepStrictEqual(lasting(), saved)) await patiently(this.#save());
    if (!isDeepStrictEqual(this.#names.rules, before.sids)) await this.#onChange();

    const isUrgent = problem ? problem.reason !== "KeytabStale" : this.#unknown.size > 0;
    clearTimeout(this.#refreshTimer);
    this.#refreshTimer = setTimeout(() => void this.#refresh(), isUrgent ? this.#retryMs : REFRESH_MS).unref();
    this.#retryMs = isUrgent ? Math.min(2 * this.#retryMs, RETRY_MS.last) : RETRY_MS.first;
  }

  async #resolve(): Promise<void> {
    const names = this.#names;
    names.hasGroups = true;
    await this.#consult(async (directory, _, account) => {
      const facts = await readFacts(directory);
      const { sids, unknown } = await resolveRules(this.realm, this.#rules, async (name) => {
        const found = await findName(directory, facts, this.realm, name);
        if (found) names.learn(found);
        return found;
      });
      this.#problem = serviceNameProblem(account, await serviceNamesOf(directory, account));
      [names.facts, names.rules, this.#unknown] = [facts, sids, unknown];
    });
  }

  /** What is known stays. A user's name matches without a controller, so only a group can be left with no meaning. */
  #noteFailure(problem: Problem | undefined): void {
    const cause = problem ? `cannot be looked up (${problem.message})` : "is in no ticket: a plain realm has no groups";
    const unresolved = this.#rules.filter((rule) => rule.kind === "group" && !this.#sidOf(rule));
    this.#problem = problem;
    this.#unknown = new Map(unresolved.map((rule) => [this.#keyOf(rule), `the group "${rule.name}" ${cause}`]));
  }

  #saveSoon(): void {
    this.#saveTimer ??= setTimeout(() => void this.#save(), SAVE_AFTER_MS).unref();
  }

  #save(): Promise<void> {
    clearTimeout(this.#saveTimer);
    this.#saveTimer = undefined;
    if (!this.#stopped) this.#lastSave = this.#lastSave.then(() => this.#files?.save(this.#names));
    return this.#lastSave;
  }
}

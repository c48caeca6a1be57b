/**
 * Decides when this process may change one folder. It makes a claim, then lists the folder, and owns it once every other
 * claim is gone or has lapsed. Of two processes, the one that listed later has seen the other's claim, so they never
 * both own it. Terms only settle who makes way: no choice of the operator's, however stale, can make two owners.
 */
import { randomUUID } from "node:crypto";
import { Claim } from "./claim.ts";
import { claimName } from "./claim-file.ts";
import { type Rival, Rivals } from "./rivals.ts";
import type { ClaimFolder, Clock } from "./rules.ts";

/** What the config says of this pod. */
export interface Appointment {
  mayServe: boolean;
  term: number;
}

/**
 * - watching: it has no claim.
 * - waiting: its claim waits for others to go.
 * - owning: it may change the folder until `ownsUntil`.
 * - asked: so it may, but a successor waits for it to stop.
 * - lost: it owned the folder, and must end at once.
 */
export type Stage = "watching" | "waiting" | "owning" | "asked" | "lost";

/** `renew` and `look` are each called again and again, and neither waits for the other. */
export class Contender {
  readonly rivals: Rivals;
  #claim: Claim | undefined;
  #stage: Stage = "watching";

  constructor(
    private readonly folder: ClaimFolder,
    private readonly now: Clock,
    private readonly pod: string,
    private readonly appointment: () => Appointment,
  ) {
    this.rivals = new Rivals(folder, now, pod);
  }

  get stage(): Stage {
    return this.#stage;
  }

  /** Undefined until it has become the owner. */
  get ownsUntil(): number | undefined {
    return this.#hasOwned ? this.#claim?.holdsUntil : undefined;
  }

  async renew(): Promise<void> {
    await this.#claim?.renew({ term: this.appointment().term, serving: this.#hasOwned });
  }

  async look(): Promise<void> {
    const listed = await this.#scan();
    if (this.#hasOwned) this.#defend(listed);
    else await this.#contend(listed);
  }

  /** An owner calls this only when it has stopped changing the folder. */
  async withdraw(): Promise<void> {
    const claim = this.#claim;
    this.#claim = undefined;
    this.#stage = "watching";
    await claim?.withdraw();
  }

  get #hasOwned(): boolean {
    return this.#stage !== "watching" && this.#stage !== "waiting";
  }

  /** Gives whether its own claim is among the files. */
  async #scan(): Promise<boolean> {
    const own = this.#claim?.name;
    const names = await this.folder.list();
    await this.rivals.watch(names.filter((name) => name !== own));
    await this.rivals.sweep(({ pod }) => own !== undefined || pod === this.pod);
    return own !== undefined && names.includes(own);
  }

  async #contend(wasListed: boolean): Promise<void> {
    const { mayServe, term } = this.appointment();
    if (!mayServe || this.rivals.live.some((rival) => this.#defersTo(rival, term))) return this.withdraw();
    let listed = wasListed;
    if (!listed || !this.#claim?.holds) {
      // If the volume stalled for us too, the former owner's last writes may only now be arriving. So the wait begins anew.
      if (this.#claim) this.rivals.forget();
      await this.withdraw();
      const name = claimName(this.pod, randomUUID());
      this.#claim = await Claim.make(this.folder, name, this.now, { term, serving: false });
      this.#stage = "waiting";
      listed = await this.#scan();
    }
    if (listed && this.rivals.live.length === 0 && this.#claim?.holds) this.#stage = "owning";
  }

  #defersTo({ record, pod }: Rival, term: number): boolean {
    return !!record && (record.term > term || (record.term === term && (record.serving || pod < this.pod)));
  }

  /** Only a clock that stood still, or a person who removed the claim, lets an owner live to see that it has lost. */
  #defend(listed: boolean): void {
    const records = this.rivals.live.flatMap(({ record }) => record ?? []);
    if (!listed || records.some(({ serving }) => serving)) this.#stage = "lost";
    else if (this.#stage === "owning" && records.some(({ term }) => term > this.appointment().term)) {
      this.#stage = "asked";
    }
  }
}

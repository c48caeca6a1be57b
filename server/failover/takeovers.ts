import type { Logger } from "pino";
import type { Role } from "../../crds/report.ts";
import { bootTime } from "../native/watchdog.ts";
import type { Amount, Catalogue, Family } from "../telemetry/catalogue.ts";
import type { Rival } from "./rivals.ts";
import { SUSPECT_MS } from "./rules.ts";

const ROLES: Role[] = ["standby", "waiting", "active"];

/** Tells of this pod's role and of its takeover, in the metrics and the log. */
export class Takeovers {
  readonly #roles: Family<Amount>;
  readonly #count: Family<Amount>;
  readonly #seconds: Family<Amount>;
  #role: Role | undefined;
  #former: Rival | undefined;

  constructor(
    make: Catalogue,
    private readonly log: Logger,
  ) {
    this.#roles = make.gauge("kubesmb_role", "1 for the part that this pod has in failover.", "role");
    this.#count = make.counter("kubesmb_takeovers_total", "Takeovers by this process.", "former");
    this.#seconds = make.gauge("kubesmb_takeover_seconds", "From the former server's last sign of life to serving.");
    for (const former of ["stopped", "silent"]) this.#count.of(former);
  }

  /** Whether another pod's claim has ever been seen, which shows that the two have the same volume. */
  get hasSeenAnother(): boolean {
    return this.#former !== undefined;
  }

  note(role: Role, others: Rival[]): void {
    this.#former = others.find(({ record }) => record?.serving) ?? this.#former;
    if (role === this.#role) return;
    this.#role = role;
    for (const each of ROLES) this.#roles.of(each).value = Number(each === role);
    if (role !== "active" || !this.#former) return this.log.info({ role }, "this pod has a new role");
    const former = this.#former.silentMs >= SUSPECT_MS ? "silent" : "stopped";
    const seconds = (bootTime() - this.#former.changedAt) / 1000;
    this.#count.of(former).value++;
    this.#seconds.of().value = seconds;
    this.log.info({ role, former, seconds }, "took the volume over");
  }
}

/** Processes that run the real rules on one folder, in simulated time, with all that can go wrong between them. */
import { setImmediate as turn } from "node:timers/promises";
import { type Appointment, Contender } from "../../../server/failover/contender.ts";
import { BEAT_MS, type ClaimFolder } from "../../../server/failover/rules.ts";

export interface Process {
  pod: string;
  contender: Contender;
  now: () => number;
  appointment: Appointment;
  dead: boolean;
  pausedUntil: number;
  /** Its calls to the volume wait until then. */
  stalledUntil: number;
}

export class World {
  time = 0;
  /** The share of calls that fail, before or after they take effect, or that are slow. */
  trouble = 0;
  readonly processes: Process[] = [];
  /** Each time that a process became the owner. */
  readonly owners: Process[] = [];
  readonly overlaps: string[] = [];
  readonly #files = new Map<string, { text: string }>();
  #events: { at: number; run: () => void }[] = [];
  #state: number;

  constructor(
    seed: number,
    /** How far a clock's rate may be from the true one. */
    readonly drift: number,
  ) {
    this.#state = Math.imul(seed, 0x9e3779b1) || 1;
  }

  /** Xorshift, from 0 up to `below`. */
  random(below = 1) {
    let x = this.#state;
    x ^= x << 13;
    x ^= x >>> 17;
    this.#state = x ^= x << 5;
    return ((x >>> 0) / 2 ** 32) * below;
  }

  /** The watchdog ends a process at its deadline, so one that is paused counts too. */
  get owning() {
    return this.processes.filter((it) => !it.dead && it.now() < (it.contender.ownsUntil ?? -Infinity));
  }

  async run(milliseconds: number) {
    const end = this.time + milliseconds;
    for (;;) {
      await turn();
      this.#check();
      this.#events.sort((a, b) => a.at - b.at);
      const next = this.#events[0];
      this.time = Math.min(next?.at ?? end, end);
      if (!next || next.at > end) return;
      this.#events.shift()!.run();
    }
  }

  start(pod: string, appointment: Appointment) {
    const [rate, offset] = [1 + (this.random() < 0.5 ? -1 : 1) * this.drift, this.random(1e9)];
    const now = () => offset + this.time * rate;
    const self = { pod, now, appointment, dead: false, pausedUntil: 0, stalledUntil: 0 } as Process;
    const contender = (self.contender = new Contender(this.#folderFor(self), now, pod, () => self.appointment));
    const repeat = async (work: () => Promise<unknown>) => {
      for (;;) {
        await work().catch(() => {});
        await this.#wake(self, BEAT_MS / rate);
      }
    };
    void repeat(() => contender.renew());
    void repeat(async () => {
      await contender.look();
      if (contender.stage === "lost") self.dead = true;
      if (contender.stage !== "asked") return;
      await this.#wake(self, this.random(2000));
      await contender.withdraw().finally(() => (self.dead = true));
    });
    this.processes.push(self);
    return self;
  }

  #check() {
    for (const it of this.processes) if (it.now() >= (it.contender.ownsUntil ?? Infinity)) it.dead = true;
    const { owning } = this;
    if (owning.length > 1) this.overlaps.push(`${owning.map(({ pod }) => pod).join(" and ")} at ${this.time}`);
    for (const it of owning) if (!this.owners.includes(it)) this.owners.push(it);
  }

  #after(milliseconds: number, run: () => void) {
    this.#events.push({ at: this.time + milliseconds, run });
  }

  #wake(self: Process, milliseconds: number) {
    return new Promise<void>((resolve) => {
      const attempt = () => {
        if (self.dead) return;
        if (self.pausedUntil > this.time) this.#after(self.pausedUntil - this.time, attempt);
        else resolve();
      };
      this.#after(milliseconds, attempt);
    });
  }

  /** A call takes effect some time after it was made, even if its caller has died by then. */
  async #call<T>(self: Process, effect: () => T): Promise<T> {
    const delay = () => this.random(this.random() < this.trouble ? 20_000 : 20);
    const [requestLost, replyLost] = [0, 0].map(() => this.random() < this.trouble);
    const result = await new Promise<T | undefined>((resolve) =>
      this.#after(Math.max(0, self.stalledUntil - this.time) + delay(), () =>
        resolve(requestLost ? undefined : effect()),
      ),
    );
    await this.#wake(self, delay());
    if (requestLost || replyLost) throw new Error("EIO");
    return result as T;
  }

  #folderFor(self: Process): ClaimFolder {
    const files = this.#files;
    let cached: string[] | undefined;
    return {
      // As NFS may, it gives an old listing until this process changes the folder.
      list: () => this.#call(self, () => (cached = (this.random() < 10 * this.trouble && cached) || [...files.keys()])),
      read: (name) => this.#call(self, () => files.get(name)?.text),
      sweep: (name) => this.#call(self, () => (files.delete(name), true)),
      create: async (name) => {
        const file = { text: "" };
        await this.#call(self, () => ((cached = undefined), files.set(name, file)));
        return {
          write: (text) => this.#call(self, () => void (file.text = text)),
          remove: () => this.#call(self, () => void files.delete(name)),
        };
      },
    };
  }
}

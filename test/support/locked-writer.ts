/** A client that writes numbered, checksummed records under a lock, through whichever server answers. */
import { createHash, randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { SmbError } from "../../server/wire/status.ts";
import { until } from "./process.ts";
import { connectShare, contexts, Disposition, type Handle, LockFlag, type Smb2Tree } from "./smb2-client.ts";

const READ_HANDLE = 3;
const RECORD = 64;
const LOCK = [{ offset: 0, length: 1 << 30, flags: LockFlag.EXCLUSIVE | LockFlag.FAIL_IMMEDIATELY }];
const persistent = { persistent: true };

type Target = Parameters<typeof connectShare>[0] & { user?: { name: string; password: string } | null };

const recordOf = (number: number) => createHash("sha512").update(String(number)).digest();

/** Gives undefined if the connection is lost or silent. What the server refuses is thrown. */
async function unlessLost<T>(work: Promise<T>, patienceMs: number) {
  const timeout = new AbortController();
  try {
    return await Promise.race([work, sleep(patienceMs, undefined, timeout)]);
  } catch (error) {
    if (error instanceof SmbError) throw error;
    return undefined;
  } finally {
    timeout.abort();
  }
}

export class LockedWriter {
  /** When each write was sent and answered, and on which of its connections. */
  readonly history: { sentAt: number; answeredAt: number; connection: number }[] = [];
  /** What the second client was answered each time that it asked for the lock. */
  readonly intrusions: number[] = [];
  connection = 0;
  readonly #guid = randomBytes(16);
  readonly #createGuid = randomBytes(16);
  readonly #lease = contexts.lease(randomBytes(16), READ_HANDLE, 0);
  #tree!: Smb2Tree;
  #file!: Handle;
  #stopped = false;
  #failure: unknown;
  #loops: Promise<unknown> = Promise.resolve();

  /** `target` is asked at each new connection. */
  constructor(
    readonly target: () => Target,
    readonly name: string,
    readonly patienceMs = 5000,
  ) {}

  async start() {
    this.#tree = await this.#connect(this.#guid);
    const asked = [this.#lease, contexts.durableV2(this.#createGuid, { timeoutMs: 300_000, ...persistent })];
    this.#file = await this.#tree.create(this.name, { disposition: Disposition.CREATE, contexts: asked });
    await this.#tree.lock(this.#file, LOCK);
    const loops = [this.#write(), this.#intrude()];
    this.#loops = Promise.all(loops.map((loop) => loop.catch((error) => (this.#failure ??= error))));
    await this.writesOn(0);
    return this;
  }

  /** Waits until writes are answered on this connection or a later one, and the second client has tried there too. */
  async writesOn(connection: number) {
    const until150 = (what: string, holds: () => boolean) =>
      until(what, () => (this.#failure ? Promise.reject(this.#failure) : holds()), 150_000);
    await until150("writes are answered", () => (this.history.at(-3)?.connection ?? -1) >= connection);
    const tries = this.intrusions.length;
    await until150("the second client has tried", () => this.intrusions.length > tries);
  }

  /** The longest time between two answers, from the answer of this number on. */
  longestPause(from = 0) {
    const times = this.history.slice(Math.max(0, from - 1)).map(({ answeredAt }) => answeredAt);
    return times.reduce((longest, time, index) => Math.max(longest, time - (times[index - 1] ?? time)), 0);
  }

  /** Gives the numbers of the answered writes that the file lacks, and how often the second client got the lock. */
  async finish() {
    this.#stopped = true;
    await this.#loops;
    if (this.#failure) throw this.#failure;
    const lost: number[] = [];
    for (let first = 0; first < this.history.length; first += 1000) {
      const data = await this.#tree.read(this.#file, first * RECORD, 1000 * RECORD);
      for (let index = 0; index < Math.min(1000, this.history.length - first); index++) {
        if (!data.subarray(index * RECORD, (index + 1) * RECORD).equals(recordOf(first + index)))
          lost.push(first + index);
      }
    }
    await this.#tree.close(this.#file);
    this.#tree.client.disconnect();
    return { lost, stolen: this.intrusions.filter((status) => status === 0).length };
  }

  abandon() {
    this.#stopped = true;
  }

  #connect(guid?: Buffer) {
    const target = this.target();
    return connectShare(target, { guid, ...(target.user && { user: target.user }) });
  }

  async #write() {
    while (!this.#stopped) {
      const [number, sentAt] = [this.history.length, performance.now()];
      if (await unlessLost(this.#tree.write(this.#file, recordOf(number), number * RECORD), this.patienceMs)) {
        this.history.push({ sentAt, answeredAt: performance.now(), connection: this.connection });
        await sleep(50);
      } else await this.#reclaim();
    }
  }

  /** A real client would hide a lost handle by opening the file again. This one can only reclaim it. */
  async #reclaim() {
    this.#tree.client.disconnect();
    const asked = [this.#lease, contexts.reconnectV2(this.#file, this.#createGuid, persistent)];
    while (!this.#stopped) {
      const connecting = this.#connect(this.#guid);
      const tree = await unlessLost(connecting, 2000);
      const file = tree && (await unlessLost(tree.create(this.name, { contexts: asked }), this.patienceMs));
      if (tree && file) {
        [this.#tree, this.#file] = [tree, file];
        this.connection++;
        return;
      }
      connecting.then(({ client }) => client.disconnect()).catch(() => {});
      await sleep(100);
    }
  }

  async #intrude() {
    while (!this.#stopped) {
      const connecting = this.#connect();
      const attempt = connecting.then(async (tree) => {
        const file = await tree.create(this.name);
        const refusal = await tree.lock(file, LOCK).then(
          () => undefined,
          (error) => error,
        );
        if (refusal && !(refusal instanceof SmbError)) throw refusal;
        this.intrusions.push(refusal?.status ?? 0);
      });
      await unlessLost(attempt, 2000);
      connecting.then(({ client }) => client.disconnect()).catch(() => {});
      await sleep(500);
    }
  }
}

import { callOnPool } from "../native/job.ts";

const CROWD = 64;
/** The collector frees a crowd's objects some time after it has left. */
const ROUNDS = 12;

/** glibc keeps what is freed. Once half of a crowd of clients has left, this hands that back to the kernel. */
export class MemoryTrimmer {
  #peak = 0;
  #roundsLeft = 0;

  /** To be called every few seconds. */
  look(connections: number): void {
    this.#peak = Math.max(this.#peak, connections);
    if (this.#peak >= CROWD && connections <= this.#peak / 2) {
      this.#peak = connections;
      this.#roundsLeft = ROUNDS;
    }
    if (this.#roundsLeft === 0) return;
    this.#roundsLeft--;
    void callOnPool((job) => job.add("trimMemory"), "long");
  }
}

import type { Soon } from "./soon.ts";

/** Work that begins once, such as a close. Whoever asks for it again waits for the same end. */
export class Once {
  begun = false;
  #ending: Soon<void> = undefined;

  run(work: () => Soon<void>): Soon<void> {
    if (!this.begun) {
      this.begun = true;
      this.#ending = work();
    }
    return this.#ending;
  }
}

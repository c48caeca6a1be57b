/** A question that is asked in the background, one at a time, so that a silent pod holds up no reconcile. */
export class Inquiry<T> {
  /** The newest answer about the present subject; undefined until there is one. */
  answer: T | undefined;
  readonly #onNews: () => void;
  #subject = "";
  #asking = false;

  constructor(onNews: () => void) {
    this.#onNews = onNews;
  }

  /** Forgets what is known if the subject is another than before, and says whether it is. */
  turnTo(subject: string): boolean {
    if (subject === this.#subject) return false;
    this.#subject = subject;
    this.answer = undefined;
    return true;
  }

  /** Calls `onNews` if the answer differs from the last. A question that resolves with undefined leaves the last. */
  async ask(question: () => Promise<T | undefined>): Promise<void> {
    if (this.#asking) return;
    const subject = this.#subject;
    this.#asking = true;
    const answer = await question();
    this.#asking = false;
    if (subject !== this.#subject) return this.#onNews();
    if (answer === undefined || JSON.stringify(answer) === JSON.stringify(this.answer)) return;
    this.answer = answer;
    this.#onNews();
  }
}

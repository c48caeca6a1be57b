import { type ClaimRecord, encodeClaim } from "./claim-file.ts";
import { type ClaimFolder, type Clock, LEASE_MS, type OwnFile, WAIT_MS } from "./rules.ts";

type Standing = Pick<ClaimRecord, "term" | "serving">;

/** This process's own claim. It holds only as long as it has been renewed without a gap. */
export class Claim {
  #beat = 0;
  #holdsUntil: number;

  private constructor(
    readonly name: string,
    private readonly file: OwnFile,
    private readonly now: Clock,
    began: number,
  ) {
    this.#holdsUntil = began + LEASE_MS;
  }

  static async make(folder: ClaimFolder, name: string, now: Clock, standing: Standing): Promise<Claim> {
    const began = now();
    const claim = new Claim(name, await folder.create(name), now, began);
    try {
      await claim.renew(standing);
    } catch (error) {
      await claim.withdraw();
      throw error;
    }
    return claim;
  }

  get holdsUntil(): number {
    return this.#holdsUntil;
  }

  get holds(): boolean {
    return this.now() < this.#holdsUntil;
  }

  /** A write that ends late counts for nothing: someone may have seen the file unchanged for the whole wait. */
  async renew(standing: Standing): Promise<void> {
    const began = this.now();
    if (!this.holds) return;
    await this.file.write(encodeClaim({ ...standing, beat: ++this.#beat, waitMs: WAIT_MS }));
    if (this.holds) this.#holdsUntil = began + LEASE_MS;
  }

  withdraw(): Promise<void> {
    return this.file.remove();
  }
}

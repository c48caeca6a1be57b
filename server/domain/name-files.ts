/** Where known names outlive the process: on every writable share, or failing that, in the temporary folder. */
import { createHash } from "node:crypto";
import type { Logger } from "pino";
import type { ShareConfig } from "../../crds/config.ts";
import { decodeKeytab } from "../../crds/keytab.ts";
import { causeOf } from "../../domain/fault.ts";
import { patiently } from "../async/patience.ts";
import { temporaryFolder } from "../native/temporary-folder.ts";
import { Disk } from "../storage/disk.ts";
import { openRoot } from "../storage/mount.ts";
import { PrivateFiles } from "../storage/private-files.ts";
import { decodeNames, type KnownNames, type SavedNames } from "./known-names.ts";

export class NameFiles {
  readonly #log: Logger;
  readonly #places: ShareConfig[];
  readonly #keys: Buffer[];
  /** Servers with different accounts can share a volume. */
  readonly #folder: string;

  constructor(keytab: Buffer, shares: ShareConfig[], log: Logger) {
    const entries = decodeKeytab(keytab) ?? [];
    const [principal = ""] = entries.map(({ name, realm }) => `${name}@${realm}`.toUpperCase()).toSorted();
    this.#log = log;
    this.#keys = [...new Map(entries.map(({ key }) => [key.toString("hex"), key])).values()];
    this.#folder = `domain-${createHash("sha256").update(principal).digest("hex").slice(0, 16)}`;
    const [first] = shares;
    const temporary = first && {
      ...first,
      volumePath: temporaryFolder(),
      subPath: `kubesmb-names-${process.getuid?.()}`,
      readOnly: false,
      directoryMode: 0o700,
    };
    this.#places = temporary && shares.every(({ readOnly }) => readOnly) ? [...shares, temporary] : shares;
  }

  /** The newest file that can be trusted. Once one volume has answered, a stalled one is not waited for long. */
  async load(): Promise<SavedNames | undefined> {
    const found: (SavedNames | undefined)[] = [];
    const reads = this.#each(this.#places, "read", async (files) => {
      const bytes = await files.readIfThere(`${this.#folder}/names`);
      found.push(bytes && decodeNames(bytes, this.#keys));
    });
    if (reads.length > 0) await Promise.race(reads);
    await patiently(Promise.all(reads));
    return found.filter((it) => it !== undefined).toSorted((a, b) => b.savedAt - a.savedAt)[0];
  }

  async save(names: KnownNames): Promise<void> {
    const bytes = names.encode(this.#keys);
    const writable = this.#places.filter(({ readOnly }) => !readOnly);
    await Promise.all(
      this.#each(writable, "saved", (files) => files.write(`${this.#folder}/names`, bytes, { sync: true })),
    );
  }

  #each(places: ShareConfig[], verb: string, use: (files: PrivateFiles) => Promise<void>): Promise<void>[] {
    const visit = async (place: ShareConfig): Promise<void> => {
      try {
        const { root } = await openRoot(place, new Disk({ disk() {} }));
        try {
          await use(new PrivateFiles(root, () => place));
        } finally {
          await root.close();
        }
      } catch (error) {
        this.#log.warn({ share: place.name }, `the domain's known names were not ${verb} here: ${causeOf(error)}`);
      }
    };
    return places.map(visit);
  }
}

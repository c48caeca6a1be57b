/** Where known names outlive the process: on every writable share, or failing that, in the temporary folder. */
import { createHash } from "node:crypto";
import type { Logger } from "pino";
import type { ShareConfig } from "../../crds/config.ts";
import { decodeKeytab } from "../../crds/keytab.ts";
import { causeOf } from "../../domain/fault.ts";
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

  /** The newest file that can be trusted. */
  async load(): Promise<SavedNames | undefined> {
    const found = await this.#each(this.#places, "read", async (files) => {
      const bytes = await files.readIfThere(`${this.#folder}/names`);
      return bytes && decodeNames(bytes, this.#keys);
    });
    return found.filter((it) => it !== undefined).toSorted((a, b) => b.savedAt - a.savedAt)[0];
  }

  async save(names: KnownNames): Promise<void> {
    const bytes = names.encode(this.#keys);
    const writable = this.#places.filter(({ readOnly }) => !readOnly);
    await this.#each(writable, "saved", (files) => files.write(`${this.#folder}/names`, bytes, { sync: true }));
  }

  #each<T>(places: ShareConfig[], verb: string, use: (files: PrivateFiles) => Promise<T>): Promise<(T | undefined)[]> {
    const visit = async (place: ShareConfig): Promise<T | undefined> => {
      try {
        const { root } = await openRoot(place, new Disk({ disk() {} }));
        try {
          return await use(new PrivateFiles(root, () => place));
        } finally {
          await root.close();
        }
      } catch (error) {
        this.#log.warn({ share: place.name }, `the domain's known names were not ${verb} here: ${causeOf(error)}`);
        return undefined;
      }
    };
    return Promise.all(places.map(visit));
  }
}

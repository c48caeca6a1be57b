/** Clients that keep each folder's listing under a lease, as Explorer does, and drop it only when the lease is broken. */
import { expect } from "vitest";
import { breaksSoFar, leaseFolder, R, RH, under } from "../../support/folder-lease.ts";
import { Disposition, type Smb2Tree } from "../../support/smb2-client.ts";
import { volumeKind } from "../../support/test-volume.ts";
import { Random } from "../random.ts";
import { File, FOLDERS, NAMES, type World } from "./world.ts";

type Held = Awaited<ReturnType<typeof leaseFolder>>;

export class CachingClient {
  /** By folder. Without `sizes`, the handle is open and its lease is broken. */
  readonly #folders = new Map<string, Held & { sizes?: Map<string, number> }>();
  readonly #random: Random;

  constructor(
    private readonly tree: Smb2Tree,
    private readonly world: World,
    seed: number,
  ) {
    this.#random = new Random(seed);
  }

  /** Answers its breaks, checks what it still believes, and may list or change a folder. Gives the outcomes that it met. */
  async takeTurn(): Promise<string[]> {
    const met = await this.#answerBreaks();
    for (const [folder, { sizes }] of this.#folders) {
      if (!sizes) continue;
      this.#check(folder, sizes);
      met.push("cache: still right");
    }
    const folder = `${this.world.base}/${this.#random.pick(FOLDERS)}`;
    if (!this.#folders.get(folder)?.sizes) await this.#list(folder);
    else if (this.#random.oneIn(20)) met.push(await this.#create(folder));
    return met;
  }

  async #answerBreaks() {
    const met = [];
    for (const { key, to, needsAcknowledgement } of await breaksSoFar(this.tree)) {
      const [folder, held] = [...this.#folders].find(([, it]) => it.key.equals(key));
      expect(to).toBe(0);
      held.sizes = undefined;
      if (this.#random.oneIn(2)) {
        // As Linux answers.
        await this.tree.close(held.handle);
        this.#folders.delete(folder);
      } else if (needsAcknowledgement) await this.tree.acknowledgeLease(key, 0);
      met.push("cache: broken");
    }
    return met;
  }

  #check(folder: string, sizes: Map<string, number>) {
    const { files, handles } = this.world;
    expect([...sizes.keys()].sort()).toEqual(NAMES.filter((name) => files.has(`${folder}/${name}`)));
    for (const [name, size] of sizes) {
      const file = files.get(`${folder}/${name}`);
      // As on Windows, a client's write shows in listings once its handle is closed.
      if (!handles.some((open) => open.file === file && open.wrote)) expect(size, name).toBe(file.data.length);
    }
  }

  async #list(folder: string) {
    const { tree } = this;
    const old = this.#folders.get(folder);
    const held = await leaseFolder(tree, folder, { key: old?.key, state: this.#random.pick([R, RH]) });
    if (old) await tree.close(old.handle);
    // A FUSE volume can change with no event, so it gives no lease.
    expect(!!held.state).toBe(volumeKind === "local");
    if (!held.state) {
      await tree.close(held.handle);
      return;
    }
    const entries = await tree.queryDirectory(held.handle, "*", { fileClass: 1 });
    const sizes = new Map(
      entries.map((entry) => [entry.toString("utf16le", 64, 64 + entry.readUInt32LE(60)), entry.readUInt32LE(40)]),
    );
    for (const dot of [".", ".."]) sizes.delete(dot);
    this.#folders.set(folder, { ...held, sizes });
  }

  /** It names its lease, so it is sent no break, and updates its own cache. */
  async #create(folder: string) {
    const name = NAMES.find((it) => !this.world.files.has(`${folder}/${it}`));
    if (!name) return "cache: full folder";
    const { key, sizes } = this.#folders.get(folder);
    const how = { disposition: Disposition.CREATE, contexts: under(key) };
    await this.tree.close(await this.tree.create(`${folder}/${name}`, how));
    this.world.files.set(`${folder}/${name}`, new File());
    sizes.set(name, 0);
    expect((await breaksSoFar(this.tree)).length).toBe(0);
    return "cache: own change";
  }
}

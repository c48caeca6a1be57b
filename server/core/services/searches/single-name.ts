import { FolderNames } from "../../../names/folder-names.ts";
import { parsePath, toClientName } from "../../../names/index.ts";
import type { FolderOffset } from "../../../storage/directory-reader.ts";
import { leafOf, parentOf } from "../../../storage/paths.ts";
import { SmbError, Status } from "../../../wire/status.ts";
import { asShown } from "../../model/hidden-names.ts";
import { lookIn, statOf } from "../../model/lookup/index.ts";
import type { Entry } from "./entry.ts";
import type { Selection } from "./selection.ts";
import { END, type Folder, type Source } from "./source.ts";

/** A pattern without wildcards is one lookup, however large the folder is. */
export class SingleName implements Source {
  ended = false;
  readonly provisional = false;
  readonly #folder: Folder;
  readonly #selection: Selection;

  constructor(folder: Folder, selection: Selection) {
    this.#folder = folder;
    this.#selection = selection;
  }

  async next(): Promise<Entry[]> {
    if (this.ended) return [];
    this.ended = true;
    const { pattern } = this.#selection.query;
    const entry = await (pattern === "." || pattern === ".." ? this.#dot(pattern) : this.#lookUp(pattern));
    return entry && this.#selection.wants(entry.stat) ? [entry] : [];
  }

  seek(place: FolderOffset): void {
    this.ended = place.high === END.high;
  }

  putBack(): void {
    this.ended = false;
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  async #dot(name: string): Promise<Entry> {
    const path = this.#folder.path();
    const stat = (await statOf(this.#folder.share, name === "." ? path : parentOf(path))) ?? this.#folder.stat;
    return { name, shortName: "", path, stat, isLink: false, next: END, resumeKey: 0 };
  }

  async #lookUp(pattern: string): Promise<Entry | undefined> {
    const { share } = this.#folder;
    const selection = this.#selection;
    const folder = this.#folder.path();
    const { components, stream } = parsePath(pattern);
    if (components.length !== 1 || stream !== undefined) throw new SmbError(Status.OBJECT_NAME_INVALID);
    const result = await lookIn(share, folder, pattern, "none");
    share.metrics.examined(1);
    if (!result?.found) return undefined;
    const { path, parent, found } = result;
    await found.file.close();
    const leaf = leafOf(path);
    const names = share.volume.names.known(parent) ?? new FolderNames(share.config.names);
    const naming = selection.shows(folder, leaf) ? selection.nameFor(names, leaf) : undefined;
    if (!naming) return undefined;
    // macOS asks for a name to see whether it exists, so one that has a twin is given as it was asked for.
    const asAsked = !selection.query.shortNamesOnly && toClientName(leaf, share.config.names.mapping) === pattern;
    const name = asAsked ? pattern : naming.name;
    const isLink = found.realPath !== path || found.stat.kind === "symlink";
    const stat = asShown(share, path, found.stat);
    return { name, shortName: naming.shortName, path, stat, isLink, next: END, resumeKey: 0 };
  }
}

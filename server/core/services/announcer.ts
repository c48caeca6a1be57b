import type { Logger } from "pino";
import type { Soon } from "../../async/soon.ts";
import type { Ofile } from "../model/ofile.ts";
import type { Caller } from "../model/session.ts";
import type { Settings } from "../model/settings.ts";
import type { Share } from "../model/share.ts";
import type { Author, DirectoryLeases } from "./leases/directory-leases.ts";
import type { Leases } from "./leases/leases.ts";
import { FileAction, NotifyFilter } from "./notify/changes.ts";
import type { Notifier } from "./notify/notifier.ts";
import type { Searches } from "./searches/searches.ts";

export type AuditAction = "create" | "overwrite" | "write" | "set" | "rename" | "link" | "delete";

interface Detail {
  /** For an open that its client does not hold yet. */
  caller?: Caller;
  /** The old name of a rename. */
  path?: string;
  /** The new name of a rename or a link. */
  to?: string;
  /** What a "set" changed. */
  what?: string;
}

/** Tells of a change that one of our clients has made: to those who list, watch or cache its folder, and to the audit log. */
export class Announcer {
  /** Writes at any `log.level`. */
  readonly #auditLog: Logger;

  constructor(
    private readonly searches: Searches,
    private readonly notifier: Notifier,
    private readonly leases: Leases,
    private readonly directoryLeases: DirectoryLeases,
    private readonly settings: Settings,
    log: Logger,
  ) {
    // A child that is born with its parent's level would go on following it.
    this.#auditLog = log.child({});
    this.#auditLog.level = "info";
  }

  /**
   * Runs and announces a change to the entries at `absolutePaths`. One that is made without this breaks every lease on
   * their folders, and that of its own client too.
   */
  making<T>(author: Author, absolutePaths: string[], work: () => Soon<T>): Soon<T> {
    return this.directoryLeases.making(author, absolutePaths, work);
  }

  /** The same, for a change through an open to its file, and perhaps to other names. */
  changing<T>(ofile: Ofile, work: () => Soon<T>, otherPaths: string[] = []): Soon<T> {
    const paths = [ofile.link.absolutePath, ...otherPaths.map((path) => ofile.share.absolutePath(path))];
    const file = otherPaths.length === 0 ? ofile.node.key : undefined;
    return this.making({ keys: this.#keysOf(ofile), file }, paths, work);
  }

  /** The same, for a write. Those who cache its folder are told by `flushed` or `closed`. */
  writing<T>(ofile: Ofile, work: () => Soon<T>): Soon<T> {
    if (!this.directoryLeases.any) return work();
    return this.making(
      { keys: this.#keysOf(ofile), writer: ofile, file: ofile.node.key },
      [ofile.link.absolutePath],
      work,
    );
  }

  linked(ofile: Ofile, path: string): void {
    this.entryChanged(ofile.share, path, FileAction.ADDED, NotifyFilter.FILE_NAME);
    this.directoryLeases.linked(ofile);
  }

  flushed(ofile: Ofile): void {
    this.directoryLeases.written(ofile);
  }

  /** Of an open that has changed data. */
  closed(ofile: Ofile): void {
    const { share, path, stream } = ofile;
    const [action, filter] = dataChange(ofile, NotifyFilter.LAST_WRITE | NotifyFilter.SIZE);
    this.#tell(share, path, action, filter, stream.name || undefined);
    this.flushed(ofile);
  }

  entryChanged(share: Share, path: string, action: number, filter: number, stream?: string): void {
    this.#tell(share, path, action, filter, stream);
    this.uncache(share, path);
  }

  /** For a change that shows in a listing, and that no watch asks for. */
  uncache(share: Share, path: string): void {
    if (this.directoryLeases.any) this.directoryLeases.entryChanged(share.absolutePath(path));
  }

  #tell(share: Share, path: string, action: number, filter: number, stream?: string): void {
    this.searches.entryChanged(share, path);
    this.notifier.report(share, path, action, filter, stream);
  }

  renamed(share: Share, from: string, to: string, directory: boolean): void {
    this.searches.entryChanged(share, from);
    this.searches.entryChanged(share, to);
    this.notifier.renamed(share, from, to, directory);
    for (const path of [from, to]) this.uncache(share, path);
  }

  changed({ share, path, stream }: Ofile, action: number, filter: number): void {
    this.entryChanged(share, path, action, filter, stream.name || undefined);
  }

  /** A change of data, in a named stream's own terms if this is one. */
  modified(ofile: Ofile, filter: number): void {
    this.changed(ofile, ...dataChange(ofile, filter));
  }

  /** Logs who changed what, if `log.audit` is on. */
  audit(action: AuditAction, ofile: Ofile, given?: Detail): void {
    if (!this.settings.config.log.audit) return;
    const { user, share, path, stream } = ofile;
    const { caller, ...detail } = given ?? {};
    const client = caller?.session.client.address ?? ofile.clientAddress;
    this.#auditLog.info(
      { action, user: user.name, client, share: share.name, path, stream: stream.name || undefined, ...detail },
      "audit",
    );
  }

  #keysOf(ofile: Ofile): Author["keys"] {
    return [this.leases.parentKeyOf(ofile), this.leases.of(ofile)?.identity?.key];
  }
}

function dataChange({ stream }: Ofile, filter: number): [action: number, filter: number] {
  if (stream.name === "") return [FileAction.MODIFIED, filter];
  return [FileAction.MODIFIED_STREAM, NotifyFilter.STREAM_WRITE | NotifyFilter.STREAM_SIZE];
}

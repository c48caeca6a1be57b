import type { Logger } from "pino";
import type { Ofile } from "../model/ofile.ts";
import type { Caller } from "../model/session.ts";
import type { Settings } from "../model/settings.ts";
import type { Share } from "../model/share.ts";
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

/** Tells of a change that one of our clients has made: to those who list or watch its folder, and to the audit log. */
export class Announcer {
  /** Writes at any `log.level`. */
  readonly #auditLog: Logger;

  constructor(
    private readonly searches: Searches,
    private readonly notifier: Notifier,
    private readonly settings: Settings,
    log: Logger,
  ) {
    // A child that is born with its parent's level would go on following it.
    this.#auditLog = log.child({});
    this.#auditLog.level = "info";
  }

  entryChanged(share: Share, path: string, action: number, filter: number, stream?: string): void {
    this.searches.entryChanged(share, path);
    this.notifier.report(share, path, action, filter, stream);
  }

  renamed(share: Share, from: string, to: string, directory: boolean): void {
    this.searches.entryChanged(share, from);
    this.searches.entryChanged(share, to);
    this.notifier.renamed(share, from, to, directory);
  }

  changed({ share, path, stream }: Ofile, action: number, filter: number): void {
    this.entryChanged(share, path, action, filter, stream.name || undefined);
  }

  /** A change of data, in a named stream's own terms if this is one. */
  modified(ofile: Ofile, filter: number): void {
    if (ofile.stream.name === "") this.changed(ofile, FileAction.MODIFIED, filter);
    else this.changed(ofile, FileAction.MODIFIED_STREAM, NotifyFilter.STREAM_WRITE | NotifyFilter.STREAM_SIZE);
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
}

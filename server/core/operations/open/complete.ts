import { andThen, orUndo, type Soon } from "../../../async/soon.ts";
import { Access, WRITE_ACCESS } from "../../../security/access-mask.ts";
import type { FileStat } from "../../../storage/file-stat.ts";
import { Attribute, SETTABLE_ATTRIBUTES } from "../../../wire/attributes.ts";
import { asShown } from "../../model/hidden-names.ts";
import type { Ofile } from "../../model/ofile.ts";
import { checkConnected } from "../../model/session.ts";
import type { Announcer } from "../../services/announcer.ts";
import type { DurableHandles } from "../../services/durable/durable-handles.ts";
import type { DirectoryLeases } from "../../services/leases/directory-leases.ts";
import type { Leases } from "../../services/leases/leases.ts";
import type { Locks } from "../../services/locks/locks.ts";
import { FileAction, NotifyFilter } from "../../services/notify/changes.ts";
import type { Usage } from "../../services/usage/usage.ts";
import { hasBackupIntent, isReadOnlyFile, maximalAccess } from "../access.ts";
import type { Closer } from "../closer.ts";
import type { Attempt } from "./attempt.ts";
import { CreateAction, CreateOption, empties, type Opened } from "./request.ts";

interface Outcome {
  action: number;
  stat: FileStat;
  parent: FileStat;
}

export class OpenCompletion {
  constructor(
    private readonly leases: Leases,
    private readonly directoryLeases: DirectoryLeases,
    private readonly locks: Locks,
    private readonly durable: DurableHandles,
    private readonly announcer: Announcer,
    private readonly closer: Closer,
    private readonly usage: Usage,
  ) {}

  /** Does the disk work of an open that has joined its node, and hands it to its client. On failure it is closed. */
  complete(attempt: Attempt, ofile: Ofile, outcome: Outcome): Soon<Opened> {
    const { action, stat } = outcome;
    const allocation = action === CreateAction.OPENED || ofile.isDirectory ? 0 : (attempt.request.allocationSize ?? 0);
    const changes = ofile.stream.name !== "" || empties(action) || allocation > 0;
    const work = (): Soon<Opened> => {
      checkConnected(attempt.caller);
      if (!changes) return this.#handOver(attempt, ofile, outcome, asShown(attempt.share, attempt.place.path, stat));
      const author = { keys: [attempt.request.caching?.parentKey], file: ofile.node.key };
      const change = (): Promise<FileStat> => this.#change(attempt, ofile, outcome, allocation);
      return andThen(this.announcer.making(author, [ofile.link.absolutePath], change), (current) => {
        checkConnected(attempt.caller);
        return this.#handOver(attempt, ofile, outcome, current);
      });
    };
    return orUndo(work, () => this.closer.discard(ofile));
  }

  async #change(attempt: Attempt, ofile: Ofile, { action, stat }: Outcome, allocation: number): Promise<FileStat> {
    if (ofile.stream.name !== "" && action === CreateAction.CREATED) {
      await ofile.file.streams.create(ofile.stream.name);
      this.announcer.changed(ofile, FileAction.ADDED_STREAM, NotifyFilter.STREAM_NAME);
    }
    if (empties(action)) await this.#overwrite(attempt, ofile, stat);
    if (allocation > 0) await this.usage.allocate(ofile, allocation);
    return ofile.info();
  }

  #handOver(
    { caller, request, share, place }: Attempt,
    ofile: Ofile,
    { action, parent }: Outcome,
    current: FileStat,
  ): Soon<Opened> {
    const allowed = maximalAccess(share, ofile.user, current, parent, hasBackupIntent(request));
    ofile.attach(caller);
    ofile.deleteOnClose = (ofile.options & CreateOption.DELETE_ON_CLOSE) !== 0;
    const { appInstanceId, caching } = request;
    if (appInstanceId !== undefined) this.durable.note(ofile, { appInstanceId, createAction: action });
    const unwritable = isReadOnlyFile(current) ? WRITE_ACCESS | Access.DELETE_CHILD : 0;
    const opened = { ofile, action, stat: current, maximalAccess: allowed & ~unwritable };
    if (!caching) return opened;
    // A link on the way can come to lead elsewhere with no event in the folder, or in any above it.
    if (ofile.isDirectory)
      return this.directoryLeases.grant(ofile, place.pastLink ? { ...caching, onFolders: false } : caching, opened);
    this.leases.grant(ofile, caching, this.locks.anyOn(ofile.stream));
    return opened;
  }

  async #overwrite({ request, caller }: Attempt, ofile: Ofile, stat: FileStat): Promise<void> {
    const { file, node } = ofile;
    const attributes = ((request.attributes ?? 0) & SETTABLE_ATTRIBUTES) | Attribute.ARCHIVE;
    // First, so that a volume with no place for them leaves the data as it is.
    if (ofile.stream.name === "" && attributes !== stat.attributes) await file.setBasic({ attributes });
    await ofile.stream.transfers.resize(() => this.usage.truncate(ofile, 0));
    if (ofile.stream.name === "") {
      for (const { name } of stat.hasStreams ? await file.streams.list() : []) {
        if (!node.stream(name)) await file.streams.remove(name);
      }
      if (request.eas?.length) await file.setEas(request.eas);
    }
    this.announcer.modified(ofile, NotifyFilter.LAST_WRITE | NotifyFilter.SIZE | NotifyFilter.ATTRIBUTES);
    this.announcer.audit("overwrite", ofile, { caller });
  }
}

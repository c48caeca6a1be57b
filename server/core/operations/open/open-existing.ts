import type { Soon } from "../../../async/soon.ts";
import { fold } from "../../../names/index.ts";
import { Access, WRITE_ACCESS } from "../../../security/access-mask.ts";
import type { FileStat } from "../../../storage/file-stat.ts";
import { Attribute } from "../../../wire/attributes.ts";
import { SmbError, Status } from "../../../wire/status.ts";
import type { Found } from "../../model/lookup/index.ts";
import type { Node } from "../../model/node.ts";
import type { Ofile } from "../../model/ofile.ts";
import type { OpenFiles } from "../../model/open-files.ts";
import type { DurableHandles } from "../../services/durable/durable-handles.ts";
import { breakForOpen, breakHandles } from "../../services/leases/breaks.ts";
import type { Leases } from "../../services/leases/leases.ts";
import type { NameChanges } from "../../services/name-changes.ts";
import { grantAccess, hasBackupIntent, isReadOnlyFile, maximalAccess, permittedTo } from "../access.ts";
import { Retry } from "../retry.ts";
import { conflictingOpens } from "../share-modes.ts";
import type { Attempt } from "./attempt.ts";
import type { OpenCompletion } from "./complete.ts";
import { CreateAction, CreateOption, creates, Disposition, empties, type Opened, overwrites } from "./request.ts";

export class ExistingFiles {
  constructor(
    private readonly openFiles: OpenFiles,
    private readonly nameChanges: NameChanges,
    private readonly leases: Leases,
    private readonly durable: DurableHandles,
    private readonly completion: OpenCompletion,
  ) {}

  /** Opens a file that exists, or opens or creates one of its streams (MS-FSA 2.1.5.1.2). */
  open(attempt: Attempt, found: Found, mark: number): Soon<Opened | Retry> {
    if (attempt.streamName === "") return this.#join(attempt, found, "", mark);
    return findStream(found, attempt.streamName).then((storedName) => this.#join(attempt, found, storedName, mark));
  }

  /** Nothing waits until the open has joined its node, so what is checked stays true. */
  #join(attempt: Attempt, found: Found, storedName: string | undefined, mark: number): Soon<Opened | Retry> {
    const { share, request, place, caller } = attempt;
    const { stat } = found;
    const streamName = storedName ?? attempt.streamName;
    stat.permitted = permittedTo(request, stat, streamName);
    const absolutePath = share.absolutePath(place.path);
    const changed = this.nameChanges.changedSince(mark, absolutePath) ?? this.nameChanges.reserved(absolutePath);
    if (changed) return new Retry(changed);
    const node = this.openFiles.nodeOf(stat);
    if (node?.link(absolutePath)?.deletedBy || node?.stream(streamName)?.deletedBy) {
      throw new SmbError(Status.DELETE_PENDING);
    }
    const action = chooseAction(attempt, stat, storedName !== undefined);
    const access = checkAccess(attempt, stat, action);
    const leased = this.leases.find(request.caching?.lease);
    if (
      leased &&
      [...leased.ofiles].some((other) => other.share === share && !isSameName(other, absolutePath, streamName))
    ) {
      throw new SmbError(Status.INVALID_PARAMETER, "the lease is another file's");
    }
    const wait = node && this.#makeRoom(attempt, node, streamName, access, action);
    if (wait) return new Retry(wait, true);

    const { shareAccess, options = 0 } = request;
    const terms = { share, user: caller.session.user, access, shareAccess, options };
    const ofile = this.openFiles.add(place.path, found, streamName, terms);
    const finish = (): Soon<Opened> => this.completion.complete(attempt, ofile, { action, stat, parent: place.parent });
    return action === CreateAction.CREATED ? this.nameChanges.change([absolutePath], finish) : finish();
  }

  /** Settles the new open with the file's other opens. Gives what to wait for, if it has to be tried again. */
  #makeRoom(
    attempt: Attempt,
    node: Node,
    streamName: string,
    access: number,
    action: number,
  ): Promise<unknown> | undefined {
    const { request, caller } = attempt;
    const replaced = this.durable.replaceInstance(node, request.appInstanceId, caller);
    if (replaced) return replaced;

    const own = this.leases.find(request.caching?.lease);
    const stream = node.stream(streamName);
    const truncates = empties(action);
    const needed = access | (truncates ? Access.WRITE_DATA : 0);
    const conflicts = conflictingOpens(node, streamName, { access: needed, shareAccess: request.shareAccess });
    if (conflicts.length > 0) {
      const wait = breakHandles(new Set(conflicts.flatMap((other) => this.leases.on(other.stream))), own, truncates);
      if (!wait) throw new SmbError(Status.SHARING_VIOLATION);
      return wait;
    }
    const deletes = (request.options ?? 0) & CreateOption.DELETE_ON_CLOSE;
    const leases = stream ? this.leases.on(stream) : [];
    if (request.purpose === "rename") return breakHandles(leases, own, true);
    const spoilsData = truncates || request.purpose === "resize";
    return (deletes ? breakHandles(leases, own) : undefined) ?? breakForOpen(leases, own, access, spoilsData);
  }
}

async function findStream({ file, stat }: Found, name: string): Promise<string | undefined> {
  const streams = stat.hasStreams ? await file.streams.list() : [];
  return (streams.find((it) => it.name === name) ?? streams.find((it) => fold(it.name) === fold(name)))?.name;
}

function isSameName({ link, stream }: Ofile, absolutePath: string, streamName: string): boolean {
  return link.absolutePath === absolutePath && stream.name === streamName;
}

function chooseAction({ request, streamName, mustBeDirectory }: Attempt, stat: FileStat, exists: boolean): number {
  const { disposition, options = 0 } = request;
  if (!exists) {
    if (!creates(disposition)) throw new SmbError(Status.OBJECT_NAME_NOT_FOUND);
    return CreateAction.CREATED;
  }
  const directory = stat.kind === "directory" && streamName === "";
  if (directory && options & CreateOption.NON_DIRECTORY_FILE) throw new SmbError(Status.FILE_IS_A_DIRECTORY);
  if (disposition === Disposition.CREATE) throw new SmbError(Status.OBJECT_NAME_COLLISION);
  if (!directory && options & CreateOption.DIRECTORY_FILE) throw new SmbError(Status.NOT_A_DIRECTORY);
  if (!directory && mustBeDirectory) throw new SmbError(Status.OBJECT_NAME_INVALID);
  if (!overwrites(disposition)) return CreateAction.OPENED;
  if (directory) throw new SmbError(Status.INVALID_PARAMETER, "a folder cannot be overwritten");
  return disposition === Disposition.SUPERSEDE ? CreateAction.SUPERSEDED : CreateAction.OVERWRITTEN;
}

function checkAccess({ share, request, place, caller, streamName }: Attempt, stat: FileStat, action: number): number {
  const { user } = caller.session;
  let allowed = maximalAccess(share, user, stat, place.parent, hasBackupIntent(request));
  if (isReadOnlyFile(stat)) allowed &= ~WRITE_ACCESS;
  const access = grantAccess(share, user, request, { stat, allowed, implied: impliedAccess(action, streamName) });

  const dropped = stat.attributes & ~(request.attributes ?? 0) & (Attribute.HIDDEN | Attribute.SYSTEM);
  if (action === CreateAction.OVERWRITTEN && streamName === "" && dropped) {
    throw new SmbError(Status.ACCESS_DENIED, "overwriting would drop the hidden or system attribute");
  }
  const undeletable = stat.attributes & Attribute.READONLY || (place.path === "" && streamName === "");
  if ((request.options ?? 0) & CreateOption.DELETE_ON_CLOSE && undeletable) throw new SmbError(Status.CANNOT_DELETE);
  return access;
}

/** Overwriting a file replaces its attributes too, and superseding it stands for a delete. */
function impliedAccess(action: number, streamName: string): number {
  if (action === CreateAction.OPENED) return 0;
  if (streamName !== "") return Access.WRITE_DATA;
  const deletes = action === CreateAction.SUPERSEDED ? Access.DELETE : 0;
  return Access.WRITE_DATA | Access.WRITE_EA | Access.WRITE_ATTRIBUTES | deletes;
}

import { andFinally, andThen, orUndo, type Soon } from "../../../async/soon.ts";
import { waitFor } from "../../../async/waiting.ts";
import { parsePath } from "../../../names/index.ts";
import { Access, mapGeneric, READ_ACCESS, WRITE_ACCESS } from "../../../security/access-mask.ts";
import type { DataMode } from "../../../storage/volume.ts";
import { SmbError, Status } from "../../../wire/status.ts";
import type { Quota } from "../../model/limits.ts";
import { type Found, type Lookup, lookup } from "../../model/lookup/index.ts";
import { type Caller, checkConnected } from "../../model/session.ts";
import type { Share } from "../../model/share.ts";
import type { NameChanges } from "../../services/name-changes.ts";
import type { PreviousVersions } from "../../services/previous-versions.ts";
import { Retry } from "../retry.ts";
import type { Attempt } from "./attempt.ts";
import type { NewFiles } from "./create-new.ts";
import type { ExistingFiles } from "./open-existing.ts";
import { CreateOption, Disposition, type Opened, type OpenRequest, overwrites } from "./request.ts";
import { validate } from "./validate.ts";

export class Opener {
  constructor(
    private readonly quota: Quota,
    private readonly nameChanges: NameChanges,
    private readonly existingFiles: ExistingFiles,
    private readonly newFiles: NewFiles,
    private readonly versions: PreviousVersions,
  ) {}

  /** Opens or creates a file, a folder or a named stream (MS-FSA 2.1.5.1). */
  open(caller: Caller, request: OpenRequest): Soon<Opened> {
    const share = caller.tree.disk;
    validate(request);
    const earlier = this.versions.named(share, request.path, request.snapshot);
    if (!earlier) return this.#openIn(share, caller, request);
    return earlier.then(({ share: snapshot, path }) => {
      if (overwrites(request.disposition) || (request.options ?? 0) & CreateOption.DELETE_ON_CLOSE)
        throw new SmbError(Status.MEDIA_WRITE_PROTECTED);
      return this.#openIn(snapshot, caller, { ...request, path, caching: undefined });
    });
  }

  #openIn(share: Share, caller: Caller, request: OpenRequest): Soon<Opened> {
    const { components, stream, directoryOnly } = parsePath(request.path);
    const options = request.options ?? 0;
    if (stream !== undefined && options & CreateOption.DIRECTORY_FILE) throw new SmbError(Status.NOT_A_DIRECTORY);
    if (directoryOnly && options & CreateOption.NON_DIRECTORY_FILE) throw new SmbError(Status.OBJECT_NAME_INVALID);
    const { mask } = share.grantFor(caller.session.user);
    const mode = stream ? "none" : dataMode(request, share.volume.isSnapshot ? READ_ACCESS : mask);

    const openAt = (place: Lookup, mark: number): Soon<Opened | Retry> => {
      const attempt: Attempt = {
        caller,
        share,
        request,
        place,
        streamName: stream ?? "",
        mustBeDirectory: directoryOnly,
      };
      return place.found
        ? this.#openFound(attempt, place.found, stream === "", mark)
        : this.newFiles.create(attempt, mark);
    };
    const tryOnce = (): Soon<Opened | Retry> => {
      checkConnected(caller);
      this.quota.take();
      const mark = this.nameChanges.mark();
      const creating = request.disposition === Disposition.CREATE;
      return andFinally(
        () => andThen(lookup(share, components, mode, creating), (place) => openAt(place, mark)),
        () => this.quota.give(),
      );
    };
    return andThen(tryOnce(), (result) => (result instanceof Retry ? keepTrying(result, request, tryOnce) : result));
  }

  /** Closes what was found, unless the open has taken it over. `namesData` is for a path that ends in "::$DATA". */
  #openFound(attempt: Attempt, found: Found, namesData: boolean, mark: number): Soon<Opened | Retry> {
    const open = (): Soon<Opened | Retry> => {
      if (namesData && found.stat.kind === "directory") throw new SmbError(Status.FILE_IS_A_DIRECTORY);
      return this.existingFiles.open(attempt, found, mark);
    };
    const opening = orUndo(open, () => found.file.close());
    return andThen(opening, (result) => (result instanceof Retry ? andThen(found.file.close(), () => result) : result));
  }
}

async function keepTrying(
  first: Retry,
  { waiting }: OpenRequest,
  tryOnce: () => Soon<Opened | Retry>,
): Promise<Opened> {
  let result: Opened | Retry = first;
  while (result instanceof Retry) {
    await waitFor(result.after, result.slow ? waiting : undefined);
    result = await tryOnce();
  }
  return result;
}

/** The least that the descriptor must be able to do. A user who may not write never has one that can. */
function dataMode({ desiredAccess, disposition }: OpenRequest, shareMask: number): DataMode {
  if (disposition === Disposition.CREATE) return "none";
  const access = mapGeneric(desiredAccess);
  if (access & Access.MAXIMUM_ALLOWED) return shareMask & WRITE_ACCESS ? "write" : "read";
  if ((overwrites(disposition) ? WRITE_ACCESS : access) & shareMask & WRITE_ACCESS) return "write";
  return access & READ_ACCESS ? "read" : "none";
}

import { parsePath } from "../../names/index.ts";
import { Access, mapGeneric } from "../../security/access-mask.ts";
import { andFinally, andThen, orUndo, type Soon } from "../../soon.ts";
import type { DataMode } from "../../storage/volume.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { type Found, type Lookup, lookup } from "../lookup/index.ts";
import type { Caller } from "../session.ts";
import { waitFor } from "../waiting.ts";
import { READ_ACCESS, WRITE_ACCESS } from "./access.ts";
import { type Attempt, checkConnected, Retry } from "./attempt.ts";
import { createNew } from "./create-new.ts";
import { openExisting } from "./open-existing.ts";
import { CreateOption, Disposition, type Opened, type OpenRequest, overwrites } from "./request.ts";
import { validate } from "./validate.ts";

export * from "./request.ts";

/** Opens or creates a file, a folder or a named stream (MS-FSA 2.1.5.1). */
export function openFile(caller: Caller, request: OpenRequest): Soon<Opened> {
  const share = caller.tree.disk;
  const { core } = share;
  validate(request);
  const { components, stream, directoryOnly } = parsePath(request.path);
  const options = request.options ?? 0;
  if (stream !== undefined && options & CreateOption.DIRECTORY_FILE) throw new SmbError(Status.NOT_A_DIRECTORY);
  if (directoryOnly && options & CreateOption.NON_DIRECTORY_FILE) throw new SmbError(Status.OBJECT_NAME_INVALID);
  const mode = stream ? "none" : dataMode(request, share.grantFor(caller.session.user).mask);

  const openAt = (place: Lookup, mark: number): Soon<Opened | Retry> => {
    const attempt: Attempt = {
      caller,
      share,
      request,
      place,
      streamName: stream ?? "",
      mustBeDirectory: directoryOnly,
    };
    return place.found ? openFound(attempt, place.found, stream === "", mark) : createNew(attempt, mark);
  };
  const tryOnce = (): Soon<Opened | Retry> => {
    checkConnected(caller);
    core.checkLimit("maxOpenFiles", core.ofiles.size + core.openingCount, Status.TOO_MANY_OPENED_FILES);
    const mark = core.namespace.mark();
    const creating = request.disposition === Disposition.CREATE;
    core.openingCount++;
    return andFinally(
      () => andThen(lookup(share, components, mode, creating), (place) => openAt(place, mark)),
      () => core.openingCount--,
    );
  };
  return andThen(tryOnce(), (result) => (result instanceof Retry ? keepTrying(result, request, tryOnce) : result));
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

/** Closes what was found, unless the open has taken it over. `namesData` is for a path that ends in "::$DATA". */
function openFound(attempt: Attempt, found: Found, namesData: boolean, mark: number): Soon<Opened | Retry> {
  const open = (): Soon<Opened | Retry> => {
    if (namesData && found.stat.kind === "directory") throw new SmbError(Status.FILE_IS_A_DIRECTORY);
    return openExisting(attempt, found, mark);
  };
  const opening = orUndo(open, () => found.file.close());
  return andThen(opening, (result) => (result instanceof Retry ? found.file.close().then(() => result) : result));
}

/** The least that the descriptor must be able to do. A user who may not write never has one that can. */
function dataMode({ desiredAccess, disposition }: OpenRequest, shareMask: number): DataMode {
  if (disposition === Disposition.CREATE) return "none";
  const access = mapGeneric(desiredAccess);
  if (access & Access.MAXIMUM_ALLOWED) return shareMask & WRITE_ACCESS ? "write" : "read";
  if ((overwrites(disposition) ? WRITE_ACCESS : access) & shareMask & WRITE_ACCESS) return "write";
  return access & READ_ACCESS ? "read" : "none";
}

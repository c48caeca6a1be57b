import { parsePath } from "../../names/index.ts";
import { Access, mapGeneric } from "../../security/access-mask.ts";
import type { DataMode } from "../../storage/volume.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { type Lookup, lookup } from "../lookup/index.ts";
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
export async function openFile(caller: Caller, request: OpenRequest): Promise<Opened> {
  const share = caller.tree.disk;
  const { core } = share;
  validate(request);
  const { components, stream, directoryOnly } = parsePath(request.path);
  const options = request.options ?? 0;
  if (stream !== undefined && options & CreateOption.DIRECTORY_FILE) throw new SmbError(Status.NOT_A_DIRECTORY);
  if (directoryOnly && options & CreateOption.NON_DIRECTORY_FILE) throw new SmbError(Status.OBJECT_NAME_INVALID);
  const mode = stream ? "none" : dataMode(request, share.grantFor(caller.session.user).mask);

  for (;;) {
    checkConnected(caller);
    core.checkLimit("maxOpenFiles", core.ofiles.size + core.openingCount, Status.TOO_MANY_OPENED_FILES);
    const mark = core.namespace.mark();
    let place: Lookup | undefined;
    let result: Opened | Retry | undefined;
    core.openingCount++;
    try {
      place = await lookup(share, components, mode, request.disposition === Disposition.CREATE);
      const attempt: Attempt = {
        caller,
        share,
        request,
        place,
        streamName: stream ?? "",
        mustBeDirectory: directoryOnly,
      };
      if (stream === "" && place.found?.stat.kind === "directory") throw new SmbError(Status.FILE_IS_A_DIRECTORY);
      result = await (place.found ? openExisting(attempt, place.found, mark) : createNew(attempt, mark));
    } finally {
      core.openingCount--;
      if (place?.found && (!result || result instanceof Retry)) await place.found.file.close();
    }
    if (!(result instanceof Retry)) return result;
    await waitFor(result.after, result.slow ? request.waiting : undefined);
  }
}

/** The least that the descriptor must be able to do. A user who may not write never has one that can. */
function dataMode({ desiredAccess, disposition }: OpenRequest, shareMask: number): DataMode {
  if (disposition === Disposition.CREATE) return "none";
  const access = mapGeneric(desiredAccess);
  if (access & Access.MAXIMUM_ALLOWED) return shareMask & WRITE_ACCESS ? "write" : "read";
  if ((overwrites(disposition) ? WRITE_ACCESS : access) & shareMask & WRITE_ACCESS) return "write";
  return access & READ_ACCESS ? "read" : "none";
}

import { FILE_ALL_ACCESS } from "../../security/access-mask.ts";
import { descriptorForNew } from "../../security/index.ts";
import { andThen, orElse, orUndo, type Soon } from "../../soon.ts";
import type { OpenFile } from "../../storage/volume.ts";
import { Attribute, SETTABLE_ATTRIBUTES } from "../../wire/attributes.ts";
import { hasStatus, SmbError, Status } from "../../wire/status.ts";
import { audit } from "../audit.ts";
import { reportChange } from "../changes.ts";
import { checkNewName } from "../lookup/index.ts";
import { Node } from "../node.ts";
import { FileAction, filterForName } from "../notify/index.ts";
import { Ofile } from "../ofile.ts";
import type { User } from "../user.ts";
import { grantAccess, hasBackupIntent, requireAdding } from "./access.ts";
import { type Attempt, Retry } from "./attempt.ts";
import { complete } from "./complete.ts";
import { CreateAction, CreateOption, creates, Disposition, type Opened } from "./request.ts";

/** Creates a name that the lookup did not find (MS-FSA 2.1.5.1.1). */
export function createNew(attempt: Attempt, mark: number): Soon<Opened | Retry> {
  const { share, request, place, caller } = attempt;
  const { core } = share;
  const { user } = caller.session;
  const { disposition, options = 0, attributes = 0 } = request;
  const absolutePath = share.absolutePath(place.path);
  const changed = core.namespace.changedSince(mark, absolutePath);
  if (changed) return new Retry(changed);

  if (core.nodes.get(place.parent.key)?.deletePending) throw new SmbError(Status.DELETE_PENDING);
  if (!creates(disposition)) throw new SmbError(Status.OBJECT_NAME_NOT_FOUND);
  checkNewName(share, place.path);
  const directory = (options & CreateOption.DIRECTORY_FILE) !== 0;
  if (attempt.mustBeDirectory && !directory) throw new SmbError(Status.OBJECT_NAME_INVALID);
  if (core.leases.get(request.caching?.lease))
    throw new SmbError(Status.INVALID_PARAMETER, "the lease is another file's");
  requireAdding(share, user, place.parent, directory, hasBackupIntent(request));
  if (options & CreateOption.DELETE_ON_CLOSE && attributes & Attribute.READONLY)
    throw new SmbError(Status.CANNOT_DELETE);
  // Whoever creates a file gets what they ask for, whatever its ACL will say.
  const access = grantAccess(share, user, request, { stat: place.parent, allowed: FILE_ALL_ACCESS });
  const { token } = share.grantFor(user);
  const securityDescriptor = descriptorForNew(
    place.parent.securityDescriptor,
    request.securityDescriptor,
    directory,
    token,
  );

  const create = (): Soon<OpenFile> =>
    share.volume.create(place.path, {
      directory,
      attributes: (attributes & SETTABLE_ATTRIBUTES) | (directory ? 0 : Attribute.ARCHIVE),
      securityDescriptor,
      eas: request.eas,
    });
  const ifTaken = (error: unknown): Retry => {
    // Another process was quicker.
    if (hasStatus(error, Status.OBJECT_NAME_COLLISION) && disposition !== Disposition.CREATE)
      return new Retry(Promise.resolve());
    throw error;
  };
  return core.namespace.change([absolutePath], () =>
    andThen(
      orElse(create, ifTaken),
      (created): Soon<Opened | Retry> =>
        created instanceof Retry ? created : openCreated(attempt, created, user, access),
    ),
  );
}

function openCreated(attempt: Attempt, { file, stat }: OpenFile, user: User, access: number): Soon<Opened> {
  const { share, request, place, caller } = attempt;
  const { shareAccess, options = 0 } = request;
  reportChange(share, place.path, FileAction.ADDED, filterForName(stat.kind === "directory"));
  const where = Node.placeFor(share, stat, place.path, stat.key, attempt.streamName);
  const ofile = new Ofile(where, { share, user, file, access, shareAccess, options });
  audit("create", ofile, { caller });
  return orUndo(
    () => complete(attempt, ofile, { action: CreateAction.CREATED, stat, parent: place.parent }),
    // The client is told that the create failed, so it leaves no file.
    () => share.volume.remove(place.path, stat.key).catch(() => undefined),
  );
}

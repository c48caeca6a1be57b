import { andThen, orElse, orUndo, type Soon } from "../../../async/soon.ts";
import { FILE_ALL_ACCESS } from "../../../security/access-mask.ts";
import { descriptorForNew } from "../../../security/index.ts";
import type { OpenFile } from "../../../storage/volume.ts";
import { Attribute, SETTABLE_ATTRIBUTES } from "../../../wire/attributes.ts";
import { hasStatus, SmbError, Status } from "../../../wire/status.ts";
import { checkNewName } from "../../model/lookup/index.ts";
import type { OpenFiles } from "../../model/open-files.ts";
import type { User } from "../../model/user.ts";
import type { Announcer } from "../../services/announcer.ts";
import type { Leases } from "../../services/leases/leases.ts";
import type { NameChanges } from "../../services/name-changes.ts";
import { FileAction, filterForName } from "../../services/notify/changes.ts";
import { grantAccess, hasBackupIntent, requireAdding } from "../access.ts";
import { Retry } from "../retry.ts";
import type { Attempt } from "./attempt.ts";
import type { OpenCompletion } from "./complete.ts";
import { CreateAction, CreateOption, creates, Disposition, type Opened } from "./request.ts";

export class NewFiles {
  constructor(
    private readonly openFiles: OpenFiles,
    private readonly nameChanges: NameChanges,
    private readonly leases: Leases,
    private readonly announcer: Announcer,
    private readonly completion: OpenCompletion,
  ) {}

  /** Creates a name that the lookup did not find (MS-FSA 2.1.5.1.1). */
  create(attempt: Attempt, mark: number): Soon<Opened | Retry> {
    const { share, request, place, caller } = attempt;
    const { user } = caller.session;
    const { disposition, options = 0, attributes = 0 } = request;
    const absolutePath = share.absolutePath(place.path);
    const changed = this.nameChanges.changedSince(mark, absolutePath) ?? this.nameChanges.reserved(absolutePath);
    if (changed) return new Retry(changed);

    if (this.openFiles.nodeOf(place.parent)?.deletePending) throw new SmbError(Status.DELETE_PENDING);
    if (!creates(disposition)) throw new SmbError(Status.OBJECT_NAME_NOT_FOUND);
    checkNewName(share, place.path);
    const directory = (options & CreateOption.DIRECTORY_FILE) !== 0;
    if (attempt.mustBeDirectory && !directory) throw new SmbError(Status.OBJECT_NAME_INVALID);
    if (this.leases.find(request.caching?.lease))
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
        parent: place.parent,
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
    const make = (): Soon<Opened | Retry> =>
      andThen(
        orElse(create, ifTaken),
        (created): Soon<Opened | Retry> =>
          created instanceof Retry ? created : this.#openCreated(attempt, created, user, access),
      );
    const author = { keys: [request.caching?.parentKey] };
    return this.nameChanges.change([absolutePath], () => this.announcer.making(author, [absolutePath], make));
  }

  #openCreated(attempt: Attempt, { file, stat }: OpenFile, user: User, access: number): Soon<Opened> {
    const { share, request, place, caller } = attempt;
    const { shareAccess, options = 0 } = request;
    this.announcer.entryChanged(share, place.path, FileAction.ADDED, filterForName(stat.kind === "directory"));
    const found = { file, stat, realPath: place.path, entryKey: stat.key };
    const ofile = this.openFiles.add(place.path, found, attempt.streamName, {
      share,
      user,
      access,
      shareAccess,
      options,
    });
    this.announcer.audit("create", ofile, { caller });
    return orUndo(
      () => this.completion.complete(attempt, ofile, { action: CreateAction.CREATED, stat, parent: place.parent }),
      // The client is told that the create failed, so it leaves no file.
      () => share.volume.remove(place.path, stat.key).catch(() => undefined),
    );
  }
}

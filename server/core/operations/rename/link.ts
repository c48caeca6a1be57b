import { Access } from "../../../security/access-mask.ts";
import { SmbError, Status } from "../../../wire/status.ts";
import type { Ofile } from "../../model/ofile.ts";
import type { Announcer } from "../../services/announcer.ts";
import type { NameChanges } from "../../services/name-changes.ts";
import type { Disposal } from "../../services/recycle-bin/disposal.ts";
import { Retry } from "../retry.ts";
import { checkIsLive, type NewName, type NewNames } from "./new-name.ts";

export class Linker {
  constructor(
    private readonly newNames: NewNames,
    private readonly nameChanges: NameChanges,
    private readonly announcer: Announcer,
    private readonly disposal: Disposal,
  ) {}

  /** Makes a hard link (MS-FSA 2.1.5.15.6). */
  async link(ofile: Ofile, name: NewName): Promise<void> {
    checkIsLive(ofile);
    if (ofile.isDirectory) throw new SmbError(Status.FILE_IS_A_DIRECTORY);
    if (ofile.stream.name !== "") throw new SmbError(Status.INVALID_PARAMETER, "a stream cannot be linked");
    const { share } = ofile;
    if (!(share.allowedAccess(ofile.user, await ofile.file.stat()) & Access.WRITE_ATTRIBUTES)) {
      throw new SmbError(Status.ACCESS_DENIED);
    }
    await this.newNames.atNewName(ofile, name, async (target) => {
      if (name.replace && target.found?.entryKey === ofile.node.key) return undefined;
      const wait = this.newNames.checkTarget(ofile, target, name) ?? this.newNames.checkTargetFolder(ofile, target);
      if (wait) return new Retry(wait, true);
      const { path, found } = target;
      const link = (): Promise<void> => share.volume.link(ofile.file, ofile.node.key, path, { replace: !!found });
      await this.nameChanges.change([share.absolutePath(path)], () =>
        found ? this.disposal.replace(share, path, found.entryKey, link) : link(),
      );
      this.announcer.linked(ofile, target.path);
      this.announcer.audit("link", ofile, { to: target.path });
      return undefined;
    });
  }
}

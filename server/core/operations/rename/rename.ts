import { fold, parsePath } from "../../../names/index.ts";
import { Access } from "../../../security/access-mask.ts";
import { SmbError, Status } from "../../../wire/status.ts";
import type { Lookup } from "../../model/lookup/index.ts";
import type { Ofile } from "../../model/ofile.ts";
import type { OpenFiles } from "../../model/open-files.ts";
import type { Announcer } from "../../services/announcer.ts";
import type { DurableHandles } from "../../services/durable/durable-handles.ts";
import type { Leases } from "../../services/leases/leases.ts";
import type { NameChanges } from "../../services/name-changes.ts";
import { FileAction, NotifyFilter } from "../../services/notify/changes.ts";
import type { Disposal } from "../../services/recycle-bin/disposal.ts";
import { movesAlong } from "../apple/time-machine.ts";
import { Retry } from "../retry.ts";
import { checkIsLive, type NewName, type NewNames } from "./new-name.ts";

export class Renamer {
  constructor(
    private readonly newNames: NewNames,
    private readonly openFiles: OpenFiles,
    private readonly nameChanges: NameChanges,
    private readonly leases: Leases,
    private readonly durable: DurableHandles,
    private readonly announcer: Announcer,
    private readonly disposal: Disposal,
  ) {}

  /** MS-FSA 2.1.5.15.11. */
  async rename(ofile: Ofile, name: NewName): Promise<void> {
    checkIsLive(ofile);
    ofile.require(Access.DELETE);
    if (name.path.startsWith(":")) return this.announcer.changing(ofile, () => this.#renameStream(ofile, name));
    if (ofile.stream.name !== "") {
      throw new SmbError(
        name.path.includes(":") ? Status.SHARING_VIOLATION : Status.INVALID_PARAMETER,
        "a stream stays in its file",
      );
    }
    if (ofile.share.volume.holdsShare(ofile.path))
      throw new SmbError(Status.ACCESS_DENIED, "a share's root cannot move");
    const { share, link, node } = ofile;
    await this.newNames.atNewName(ofile, name, async (target) => {
      const from = ofile.path;
      // A volume that ignores case finds the file itself under its new spelling.
      const itself = target.found?.entryKey === link.entryKey && fold(target.path) === fold(from);
      const to = target.requestedPath;
      if (share.config.previousVersions && ofile.isDirectory && share.volume.holdsShare(to))
        throw new SmbError(Status.ACCESS_DENIED, "it would bring snapshots of its own");
      if (ofile.deletePending) throw new SmbError(Status.DELETE_PENDING);
      if (to.startsWith(`${from}/`))
        throw new SmbError(Status.OBJECT_PATH_SYNTAX_BAD, "a folder cannot move into itself");
      const wait =
        (itself ? undefined : this.newNames.checkTarget(ofile, target, name)) ??
        this.newNames.checkTargetFolder(ofile, target, () => this.#releaseSource(ofile));
      if (wait) return new Retry(wait, true);
      if (to === from) return undefined;

      const inside = share.config.timeMachine ? this.#opensInside(ofile) : [];
      await this.nameChanges.change(
        [link.absolutePath, share.absolutePath(target.path), share.absolutePath(to)],
        async () => {
          const move = async (path: string, replace: boolean): Promise<void> => {
            await ofile.file.renaming(async () => {
              await share.volume.rename(ofile.path, path, { replace, key: link.entryKey });
              const [old, moved] = [link.absolutePath, share.absolutePath(path)];
              for (const it of new Set([link, ...inside.map((other) => other.link)]))
                it.absolutePath = moved + it.absolutePath.slice(old.length);
            });
          };
          // A file of another spelling is replaced first, so that the name is never missing.
          if (target.found && !itself)
            await this.disposal.replace(share, target.path, target.found.entryKey, () => move(target.path, true));
          // Renaming one hard link onto another of the same file does nothing, on Linux.
          if (target.found?.entryKey === link.entryKey && !itself) await share.volume.remove(from, link.entryKey);
          if (ofile.path !== to && (!target.found || isRespelling(target))) await move(to, false);
        },
      );
      this.announcer.audit("rename", ofile, { path: from, to: ofile.path });
      this.announcer.renamed(share, from, ofile.path, node.isDirectory);
      this.disposal.movedFrom(share, from);
      for (const moved of new Set([node, ...inside.map((other) => other.node)])) await this.durable.nodeChanged(moved);
      return undefined;
    });
  }

  /** Gives a named stream another name in the same file (MS-FSA 2.1.5.15.11.1). */
  async #renameStream(ofile: Ofile, { path, replace }: NewName): Promise<void> {
    const { file, node, stream, link } = ofile;
    const name = parsePath(path).stream;
    if (name === undefined) throw new SmbError(Status.OBJECT_NAME_INVALID);
    if (name === stream.name) return;
    if (name === "" && !replace) throw new SmbError(Status.OBJECT_NAME_COLLISION);
    if (name === "" || stream.name === "") {
      throw new SmbError(Status.NOT_SUPPORTED, "a file's own data cannot trade places with a named stream");
    }
    await this.nameChanges.change([link.absolutePath], async () => {
      const target = (await file.streams.list()).find((it) => it.name !== stream.name && fold(it.name) === fold(name));
      if (target && !replace) throw new SmbError(Status.OBJECT_NAME_COLLISION);
      if (target && node.stream(name)) throw new SmbError(Status.INVALID_PARAMETER, "the target is open");
      if (target) await file.streams.remove(target.name);
      await file.streams.rename(stream.name, name);
      this.announcer.audit("rename", ofile, { to: path });
      this.announcer.changed(ofile, FileAction.REMOVED_STREAM, NotifyFilter.STREAM_NAME);
      stream.name = name;
      this.announcer.changed(ofile, FileAction.ADDED_STREAM, NotifyFilter.STREAM_NAME);
    });
    await this.durable.nodeChanged(node);
  }

  #opensInside({ link, isDirectory }: Ofile): Ofile[] {
    const prefix = `${link.absolutePath}/`;
    return isDirectory ? [...this.openFiles].filter((other) => other.link.absolutePath.startsWith(prefix)) : [];
  }

  /** Nothing may be open inside a folder, and no stream of a file. */
  #releaseSource(ofile: Ofile): Promise<unknown> | undefined {
    const { link, stream } = ofile;
    const inside = ofile.isDirectory
      ? this.#opensInside(ofile).filter((other) => !movesAlong(ofile, other))
      : [...link.ofiles].filter((other) => other.stream !== stream);
    if (inside.length > 0) return this.newNames.closing(inside, "something inside is open");
    return this.leases.breakOtherHandles(ofile);
  }
}

/** True unless the client named the target by its short name. */
function isRespelling({ path, requestedPath }: Lookup): boolean {
  return fold(path) === fold(requestedPath);
}

import { Access } from "../../security/access-mask.ts";
import { queryDescriptor, SecurityInformation as Information, updateDescriptor } from "../../security/stored.ts";
import type { BasicUpdate } from "../../storage/disk-file.ts";
import type { Ea } from "../../storage/file-stat.ts";
import type { StreamEntry } from "../../storage/named-streams.ts";
import { Attribute, SETTABLE_ATTRIBUTES } from "../../wire/attributes.ts";
import type { FileTime } from "../../wire/filetime.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { asStored } from "../model/hidden-names.ts";
import type { Ofile } from "../model/ofile.ts";
import type { Announcer } from "../services/announcer.ts";
import type { DurableHandles } from "../services/durable/durable-handles.ts";
import { FileAction, NotifyFilter } from "../services/notify/changes.ts";
import type { Disposal } from "../services/recycle-bin/disposal.ts";

/** FileBasicInformation, with signed times. A value that is absent or 0 is left alone. */
export type BasicChange = BasicUpdate;

/** In place of a time: stop, or resume, updating it for this handle's work (MS-FSCC 2.4.7). */
const FREEZE = -1n;
const THAW = -2n;

/** Changes what a file has beside its data. Reading it needs no service, so the functions below do that. */
export class MetadataOperations {
  constructor(
    private readonly durable: DurableHandles,
    private readonly announcer: Announcer,
    private readonly disposal: Disposal,
  ) {}

  async setBasic(ofile: Ofile, change: BasicChange): Promise<void> {
    ofile.require(Access.WRITE_ATTRIBUTES);
    await this.announcer.changing(ofile, () => this.#setBasic(ofile, change));
  }

  async #setBasic(ofile: Ofile, change: BasicChange): Promise<void> {
    const { node, file } = ofile;
    const { attributes: wanted = 0, ...times } = change;
    const misfit = ofile.isDirectory ? Attribute.TEMPORARY : node.isDirectory ? 0 : Attribute.DIRECTORY;
    if (wanted & misfit || Object.values(times).some((time) => time !== undefined && time < THAW))
      throw new SmbError(Status.INVALID_PARAMETER);

    const given = (time: FileTime | undefined): FileTime | undefined => (time && time > 0n ? time : undefined);
    const settable = asStored(ofile.share, ofile.path, wanted, node.attributes) & SETTABLE_ATTRIBUTES;
    const update = {
      creationTime: given(times.creationTime),
      lastAccessTime: given(times.lastAccessTime),
      lastWriteTime: given(times.lastWriteTime),
      changeTime: given(times.changeTime),
      attributes: wanted === 0 ? undefined : settable | (node.attributes & Attribute.SPARSE_FILE),
    };
    if (Object.values(update).some((value) => value !== undefined)) {
      await file.setBasic(update).catch((error: unknown) => {
        if (!preparesDelete(ofile, update)) throw error;
      });
    }
    if (update.attributes !== undefined) node.attributes = update.attributes | (node.attributes & Attribute.DIRECTORY);

    if (update.lastWriteTime !== undefined) {
      ofile.keptWriteTime = update.lastWriteTime;
      for (const other of node.ofiles) other.keptWriteTime &&= update.lastWriteTime;
    } else if (times.lastWriteTime === FREEZE) ofile.keptWriteTime = (await file.stat()).lastWriteTime;
    else if (times.lastWriteTime === THAW) ofile.keptWriteTime = undefined;
    if (times.lastWriteTime) await this.durable.changed(ofile);

    const filter =
      (update.creationTime ? NotifyFilter.CREATION : 0) |
      (update.lastAccessTime ? NotifyFilter.LAST_ACCESS : 0) |
      (update.lastWriteTime ? NotifyFilter.LAST_WRITE : 0) |
      (update.attributes === undefined ? 0 : NotifyFilter.ATTRIBUTES);
    if (filter) this.#changed(ofile, filter, "attributes");
    else if (update.changeTime) this.announcer.uncache(ofile.share, ofile.path);
  }

  /** An empty value deletes its attribute. */
  async setEas(ofile: Ofile, eas: Ea[]): Promise<void> {
    ofile.require(Access.WRITE_EA);
    checkHasEas(ofile);
    await this.announcer.changing(ofile, async () => {
      await ofile.file.setEas(eas);
      this.#changed(ofile, NotifyFilter.EA, "extended attributes");
    });
  }

  async setSecurity(ofile: Ofile, information: number, descriptor: Buffer): Promise<void> {
    if (information & (Information.OWNER | Information.GROUP)) ofile.require(Access.WRITE_OWNER);
    if (information & Information.SACL) ofile.require(Access.ACCESS_SYSTEM_SECURITY);
    if (information & Information.DACL) ofile.require(Access.WRITE_DAC);
    if (!(information & (Information.OWNER | Information.GROUP | Information.DACL | Information.SACL))) return;
    const { token } = ofile.share.grantFor(ofile.user);
    await this.announcer.changing(ofile, async () => {
      await ofile.file.updateSecurityDescriptor((stored) =>
        updateDescriptor(stored, descriptor, information, ofile.node.isDirectory, token),
      );
      this.disposal.aclChanged();
      this.#changed(ofile, NotifyFilter.SECURITY, "permissions");
    });
  }

  #changed(ofile: Ofile, filter: number, what: string): void {
    this.announcer.entryChanged(ofile.share, ofile.path, FileAction.MODIFIED, filter);
    this.announcer.audit("set", ofile, { what });
  }
}

/** Some clients clear the attributes of whatever they delete. An archive bit that cannot be cleared must not stop that. */
function preparesDelete(ofile: Ofile, { attributes, ...times }: BasicUpdate): boolean {
  const clearsArchiveAlone = attributes === 0 && ofile.node.attributes === Attribute.ARCHIVE;
  return ofile.has(Access.DELETE) && clearsArchiveAlone && Object.values(times).every((time) => time === undefined);
}

export async function getEas(ofile: Ofile): Promise<Ea[]> {
  ofile.require(Access.READ_EA);
  checkHasEas(ofile);
  return ofile.file.eas();
}

export async function getSecurity(ofile: Ofile, information: number): Promise<Buffer> {
  if (information & (Information.OWNER | Information.GROUP | Information.DACL)) ofile.require(Access.READ_CONTROL);
  if (information & Information.SACL) ofile.require(Access.ACCESS_SYSTEM_SECURITY);
  const { securityDescriptor, permitted } = await ofile.file.stat();
  const { token } = ofile.share.grantFor(ofile.user);
  return queryDescriptor(securityDescriptor, information, ofile.node.isDirectory, token, permitted);
}

function checkHasEas({ stream }: Ofile): void {
  if (stream.name !== "") throw new SmbError(Status.INVALID_PARAMETER, "a stream has no extended attributes");
}

/** A search of a file's streams. The first is its own data, named "", which a folder does not have. */
export async function listStreams({ file, node }: Ofile): Promise<StreamEntry[]> {
  const { size, allocationSize, hasStreams } = await file.stat();
  const named = hasStreams ? await file.streams.list() : [];
  return node.isDirectory ? named : [{ name: "", size, allocationSize }, ...named];
}

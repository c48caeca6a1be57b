/** Creating an entry of a volume, in one job. */
import { randomBytes } from "node:crypto";
import { andThen, orUndo, type Soon } from "../async/soon.ts";
import { O_CREAT, O_EXCL, O_RDWR } from "../native/flags.ts";
import type { Fd, Job, Step } from "../native/job.ts";
import { Examine, type FileRecord } from "../native/record.ts";
import { Attribute } from "../wire/attributes.ts";
import { fileTimeNow } from "../wire/filetime.ts";
import { Descriptor } from "./descriptor.ts";
import { DiskFile, encodeAcl } from "./disk-file.ts";
import { encodeDosAttributes } from "./dos-attributes.ts";
import { check } from "./errors.ts";
import { addGlance, examine, LONGEST_VALUE } from "./examine.ts";
import { BIRTHMARK_SIZE, type Ea, type FileStat } from "./file-stat.ts";
import { type OpenFile, statOfRecord } from "./opening.ts";
import { forgetXattrs, noteNewEntry } from "./recent-xattrs.ts";
import { addOpenFolder } from "./root.ts";
import type { Volume } from "./volume.ts";
import { ACL, ACL_ELSEWHERE, BIRTHMARK, DOS_ATTRIBUTES, FORMAT_VERSION } from "./xattr-names.ts";

export interface NewFile {
  /** The folder that it is made in. */
  parent: FileStat;
  directory: boolean;
  attributes: number;
  securityDescriptor?: Buffer;
  eas?: Ea[];
  /** In place of the config's. */
  directoryMode?: number;
}

/** Fails if the name exists. */
export function createEntry(volume: Volume, path: string, wanted: NewFile): Soon<OpenFile> {
  const { root, state } = volume;
  state.checkWritable();
  const making = root.inParent(path, (job, folder, name) => addCreate(job, volume, folder, name, wanted));
  const adopting = andThen(making, ({ descriptor, record }) =>
    orUndo(
      () => andThen(record ?? examine(descriptor, Examine.THOROUGH), (it) => adopt(volume, path, descriptor, it)),
      () => descriptor.close(),
    ),
  );
  return andThen(adopting, (created) => {
    const rest = stillToStore(created.stat, wanted);
    return rest.securityDescriptor || rest.attributes !== undefined || rest.eas?.length
      ? store(volume, path, created, rest)
      : created;
  });
}

function adopt(volume: Volume, path: string, descriptor: Descriptor, record: FileRecord): Soon<OpenFile> {
  const { sidecars } = volume;
  // Where inodes have no generation, a file that another process deleted may have left a sidecar of this name.
  const examining = andThen(sidecars.eraseNamesake(record), () => statOfRecord(volume, record, path));
  return andThen(examining, (stat) => {
    forgetXattrs(stat.key);
    return { file: new DiskFile(descriptor, stat, stat.kind === "file" ? "write" : "none", sidecars), stat };
  });
}

function addCreate(
  job: Job,
  { root, config, sidecars }: Volume,
  folder: Fd,
  name: string,
  { parent, directory, attributes, securityDescriptor, directoryMode = config.directoryMode }: NewFile,
): () => { descriptor: Descriptor; record: FileRecord | undefined } {
  const first = directory
    ? job.add("makeDirectory", folder, name, directoryMode)
    : job.add("open", folder, name, O_RDWR | O_CREAT | O_EXCL, config.fileMode);
  const fd = directory ? addOpenFolder(job.after(first), folder, name) : first;
  const acl = securityDescriptor && encodeAcl(securityDescriptor);
  const dos = { attributes: attributes | (directory ? Attribute.DIRECTORY : 0), creationTime: fileTimeNow() };
  const store = (xattr: string, value: Buffer): [string, Buffer, Step] => [
    xattr,
    value,
    job.add("setXattr", fd, xattr, value),
  ];
  const stored = acl ? [store(ACL, acl.length <= LONGEST_VALUE ? acl : ACL_ELSEWHERE)] : [];
  stored.push(store(DOS_ATTRIBUTES, encodeDosAttributes(dos)));
  if (parent.generation === 0n && sidecars.hasXattrs)
    stored.push(store(BIRTHMARK, randomBytes(BIRTHMARK_SIZE).fill(FORMAT_VERSION, 0, 1)));
  // A new file has no other xattrs than these, so none is read back.
  const glance = addGlance(job, fd, Examine.THOROUGH);
  return () => {
    const descriptor = new Descriptor(root.disk, check(job, first, fd));
    const record = glance();
    for (const [xattr, value, step] of stored) {
      if (record && job.result(step) >= 0) (record.xattrs ??= new Map()).set(xattr, { length: value.length, value });
    }
    noteNewEntry(parent.key);
    return { descriptor, record };
  };
}

/** What the job that created a file has left out, or found no xattr for. */
function stillToStore(stat: FileStat, { attributes, securityDescriptor, eas }: NewFile): Partial<NewFile> {
  return {
    securityDescriptor: stat.securityDescriptor?.length ? undefined : securityDescriptor,
    attributes: (stat.attributes & ~Attribute.DIRECTORY) === attributes ? undefined : attributes,
    eas,
  };
}

/** A failure removes the new file. */
async function store(
  volume: Volume,
  path: string,
  { file, stat }: OpenFile,
  { attributes, securityDescriptor, eas }: Partial<NewFile>,
): Promise<OpenFile> {
  try {
    if (securityDescriptor) await file.updateSecurityDescriptor(() => securityDescriptor);
    if (attributes !== undefined) await file.setBasic({ attributes });
    if (eas?.length) await file.setEas(eas);
    return { file, stat: await file.stat() };
  } catch (error) {
    await Promise.allSettled([file.close(), volume.remove(path, stat.key)]);
    throw error;
  }
}

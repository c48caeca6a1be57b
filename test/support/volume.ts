/** The storage layer by itself, in this process. */
import { closeSync, openSync, rmSync } from "node:fs";
import { onTestFinished } from "vitest";
import type { ShareConfig } from "../../crds/config.ts";
import { callNow } from "../../server/native/job.ts";
import type { DiskFile } from "../../server/storage/disk-file.ts";
import { type DataMode, type NewFile, Volume } from "../../server/storage/volume.ts";
import { Attribute } from "../../server/wire/attributes.ts";
import { makeTempFolder } from "./process.ts";
import { volumeParent } from "./test-volume.ts";

export { statusOf } from "./status.ts";

/** Removed when the test ends. */
export function testFolder(): string {
  const folder = makeTempFolder(volumeParent());
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

/** The volume, and every file that is opened through this, is closed when the test ends. */
export async function testVolume(volumePath = testFolder(), overrides: Partial<ShareConfig> = {}) {
  const config = {
    volumePath,
    subPath: "",
    readOnly: false,
    fileMode: 0o664,
    directoryMode: 0o775,
    names: { mapping: "PrivateUse" },
    ...overrides,
  } as ShareConfig;
  const reports: string[] = [];
  const volume = await Volume.open(config, { disk() {} }, (what) => void reports.push(what));
  const files: DiskFile[] = [];
  const close = async () => {
    await Promise.allSettled(files.map(async (file) => file.close()));
    await volume.close();
  };
  onTestFinished(close);
  const open = async (path: string, mode: DataMode = "write") => {
    const found = (await volume.open(path, mode))?.found;
    if (!found) throw new Error(`${path} is missing`);
    files.push(found.file);
    return found;
  };
  const create = async (path: string, what: Partial<NewFile> = {}) => {
    const { parent } = await volume.open("no such name", "none");
    const made = await volume.create(path, {
      parent,
      directory: false,
      attributes: what.directory ? 0 : Attribute.ARCHIVE,
      ...what,
    });
    files.push(made.file);
    return made;
  };
  return { volume, config, folder: volumePath, open, create, close, reports };
}

/** As another process would: Node itself has no call for it. */
export function setXattr(path: string, name: string, value: Buffer): void {
  const fd = openSync(path, "r");
  const result = callNow((job) => job.add("setXattr", fd, name, value));
  closeSync(fd);
  if (result < 0) throw new Error(`setting ${name} on ${path} failed with errno ${-result}`);
}

export async function writeStream(file: DiskFile, name: string, bytes: Buffer): Promise<void> {
  await file.streams.create(name);
  await file.streams.content(() => name).write(bytes, 0);
}

export async function readStream(file: DiskFile, name: string): Promise<Buffer> {
  const content = file.streams.content(() => name);
  const bytes = Buffer.alloc((await content.length()).size + 1);
  return bytes.subarray(0, await content.read(bytes, 0));
}

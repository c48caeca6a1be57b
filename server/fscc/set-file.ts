/** The file information classes that can be set (MS-FSCC 2.4, MS-FSA 2.1.5.15). */
import type { Soon } from "../async/soon.ts";
import type { Waiting } from "../async/waiting.ts";
import type { Ofile } from "../core/model/ofile.ts";
import type { DataOperations } from "../core/operations/data.ts";
import type { Deleter } from "../core/operations/deleter.ts";
import type { BasicChange, MetadataOperations } from "../core/operations/metadata.ts";
import { CreateOption } from "../core/operations/open/request.ts";
import type { Linker } from "../core/operations/rename/link.ts";
import type { NewName } from "../core/operations/rename/new-name.ts";
import type { Renamer } from "../core/operations/rename/rename.ts";
import { Reader } from "../wire/reader.ts";
import { SmbError, Status } from "../wire/status.ts";
import { decodeEas } from "./ea.ts";
import { FileClass, unsupportedClass } from "./file-class.ts";
import { requireRoom } from "./output.ts";

interface Operations {
  data: DataOperations;
  metadata: MetadataOperations;
  renamer: Renamer;
  linker: Linker;
  deleter: Deleter;
}

type Setter = (to: Operations, ofile: Ofile, input: Reader, waiting?: Waiting) => Soon<void>;

const SETTABLE_MODES = CreateOption.WRITE_THROUGH | CreateOption.SEQUENTIAL_ONLY;
const SYNCHRONOUS_MODES = CreateOption.SYNCHRONOUS_IO_ALERT | CreateOption.SYNCHRONOUS_IO_NONALERT;

/** Each with the least size of its input. */
const setters = new Map<number, [size: number, set: Setter]>([
  [FileClass.BASIC, [36, (to, ofile, input) => to.metadata.setBasic(ofile, readBasic(input))]],
  [FileClass.RENAME, [20, (to, ofile, input, waiting) => to.renamer.rename(ofile, readNewName(input, waiting))]],
  [FileClass.LINK, [20, (to, ofile, input, waiting) => to.linker.link(ofile, readNewName(input, waiting))]],
  [FileClass.DISPOSITION, [1, (to, ofile, input, waiting) => to.deleter.setPending(ofile, input.u8() !== 0, waiting)]],
  [FileClass.POSITION, [8, (_, ofile, input) => setPosition(ofile, input)]],
  [FileClass.FULL_EA, [8, (to, ofile, input) => to.metadata.setEas(ofile, decodeEas(input.rest()))]],
  [FileClass.MODE, [4, (_, ofile, input) => setMode(ofile, input)]],
  [FileClass.ALLOCATION, [8, (to, ofile, input) => to.data.setAllocation(ofile, input.size())]],
  [FileClass.END_OF_FILE, [8, (to, ofile, input) => to.data.setSize(ofile, input.size())]],
]);

export async function setFileInformation(
  operations: Operations,
  ofile: Ofile,
  fileClass: number,
  bytes: Buffer,
  waiting?: Waiting,
): Promise<void> {
  const setter = setters.get(fileClass);
  if (!setter) throw unsupportedClass(fileClass);
  const [size, set] = setter;
  requireRoom(bytes.length, size);
  await set(operations, ofile, new Reader(bytes), waiting);
}

function readBasic(input: Reader): BasicChange {
  return {
    creationTime: input.i64(),
    lastAccessTime: input.i64(),
    lastWriteTime: input.i64(),
    changeTime: input.i64(),
    attributes: input.u32(),
  };
}

/** FILE_RENAME_INFORMATION_TYPE_2. */
function readNewName(input: Reader, waiting: Waiting | undefined): NewName {
  const replace = input.u8() !== 0;
  if (input.skip(7).u64() !== 0n) throw new SmbError(Status.INVALID_PARAMETER, "RootDirectory must be 0");
  const path = input.utf16(input.u32()).replace(/^\\|\0$/g, "");
  return { path, replace, waiting };
}

function setPosition(ofile: Ofile, input: Reader): void {
  const position = input.size();
  if (position >= 2 ** 63) throw new SmbError(Status.INVALID_PARAMETER);
  ofile.position = position;
}

function setMode(ofile: Ofile, input: Reader): void {
  const mode = input.u32();
  if (mode & ~(SETTABLE_MODES | SYNCHRONOUS_MODES)) throw new SmbError(Status.INVALID_PARAMETER);
  ofile.options = (ofile.options & ~SETTABLE_MODES) | (mode & SETTABLE_MODES);
}

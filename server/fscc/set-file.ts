/** The file information classes that can be set (MS-FSCC 2.4, MS-FSA 2.1.5.15). */
import {
  link,
  type NewName,
  rename,
  setAllocation,
  setBasic,
  setDeletePending,
  setEas,
  setSize,
} from "../core/file/index.ts";
import type { Ofile } from "../core/ofile.ts";
import { CreateOption } from "../core/open/request.ts";
import type { Waiting } from "../core/waiting.ts";
import { Reader } from "../wire/reader.ts";
import { SmbError, Status } from "../wire/status.ts";
import { decodeEas } from "./ea.ts";
import { FileClass, unsupportedClass } from "./file-class.ts";
import { requireRoom } from "./output.ts";

interface Setter {
  size: number;
  set(ofile: Ofile, input: Reader, waiting?: Waiting): Promise<void> | void;
}

const SETTABLE_MODES = CreateOption.WRITE_THROUGH | CreateOption.SEQUENTIAL_ONLY;
const SYNCHRONOUS_MODES = CreateOption.SYNCHRONOUS_IO_ALERT | CreateOption.SYNCHRONOUS_IO_NONALERT;

const setters = new Map<number, Setter>([
  [FileClass.BASIC, { size: 36, set: setTimesAndAttributes }],
  [FileClass.RENAME, { size: 20, set: (ofile, input, waiting) => rename(ofile, readNewName(input, waiting)) }],
  [FileClass.LINK, { size: 20, set: (ofile, input, waiting) => link(ofile, readNewName(input, waiting)) }],
  [
    FileClass.DISPOSITION,
    { size: 1, set: (ofile, input, waiting) => setDeletePending(ofile, input.u8() !== 0, waiting) },
  ],
  [FileClass.POSITION, { size: 8, set: setPosition }],
  [FileClass.FULL_EA, { size: 8, set: (ofile, input) => setEas(ofile, decodeEas(input.rest())) }],
  [FileClass.MODE, { size: 4, set: setMode }],
  [FileClass.ALLOCATION, { size: 8, set: (ofile, input) => setAllocation(ofile, input.size()) }],
  [FileClass.END_OF_FILE, { size: 8, set: (ofile, input) => setSize(ofile, input.size()) }],
]);

export async function setFileInformation(
  ofile: Ofile,
  fileClass: number,
  bytes: Buffer,
  waiting?: Waiting,
): Promise<void> {
  const setter = setters.get(fileClass);
  if (!setter) throw unsupportedClass(fileClass);
  requireRoom(bytes.length, setter.size);
  await setter.set(ofile, new Reader(bytes), waiting);
}

function setTimesAndAttributes(ofile: Ofile, input: Reader): Promise<void> {
  return setBasic(ofile, {
    creationTime: input.i64(),
    lastAccessTime: input.i64(),
    lastWriteTime: input.i64(),
    changeTime: input.i64(),
    attributes: input.u32(),
  });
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

import { clientPath } from "../../core/model/lookup/client-names.ts";
import type { Ofile } from "../../core/model/ofile.ts";
import type { OpenRequest } from "../../core/operations/open/request.ts";
import type { NewName } from "../../core/operations/rename/new-name.ts";
import { FileClass } from "../../fscc/file-class.ts";
import { setFileInformation } from "../../fscc/set-file.ts";
import { Access } from "../../security/access-mask.ts";
import { Reader } from "../../wire/reader.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { readStandardTimes } from "../dos-info.ts";
import { decodeFeaList } from "../ea-lists.ts";
import { classOf } from "../levels.ts";
import { withPath } from "../opening.ts";
import { splitPath } from "../paths.ts";
import type { Request } from "../request.ts";
import { NO_EA_ERROR, ONLY_EA_ERROR, type Subcommand, type Transaction } from "../transaction/transaction.ts";

const Level = { STANDARD: 1, EAS: 2, BASIC: 0x101, DISPOSITION: 0x102, ALLOCATION: 0x103, END_OF_FILE: 0x104 } as const;

const CLASSES = new Map<number, number>([
  [Level.STANDARD, FileClass.BASIC],
  [Level.EAS, FileClass.FULL_EA],
  [Level.BASIC, FileClass.BASIC],
  [Level.DISPOSITION, FileClass.DISPOSITION],
  [Level.ALLOCATION, FileClass.ALLOCATION],
  [Level.END_OF_FILE, FileClass.END_OF_FILE],
]);

/** What a path is opened with, by class. */
const RIGHTS = new Map<number, number>([
  [FileClass.BASIC, Access.WRITE_ATTRIBUTES],
  [FileClass.FULL_EA, Access.WRITE_EA],
  [FileClass.DISPOSITION, Access.DELETE],
  [FileClass.RENAME, Access.DELETE],
  [FileClass.ALLOCATION, Access.WRITE_DATA],
  [FileClass.END_OF_FILE, Access.WRITE_DATA],
]);

const PURPOSES = new Map<number, OpenRequest["purpose"]>([
  [FileClass.RENAME, "rename"],
  [FileClass.ALLOCATION, "resize"],
  [FileClass.END_OF_FILE, "resize"],
]);

/** TRANS2_SET_PATH_INFORMATION (MS-CIFS 2.2.6.7). */
export const setPath: Subcommand = {
  needs: "diskTree",
  eaError: ONLY_EA_ERROR,
  async run(transaction) {
    const { request, parameters } = transaction;
    const level = parameters.u16();
    const path = request.strings.read(parameters.skip(4));
    const fileClass = classOf(level, CLASSES);
    const desiredAccess = RIGHTS.get(fileClass) ?? Access.READ_ATTRIBUTES;
    await withPath(request, { path, desiredAccess, purpose: PURPOSES.get(fileClass) }, (ofile) => {
      // By path, Windows takes only the pass-through form of this level.
      if (level === Level.END_OF_FILE) throw new SmbError(Status.INVALID_LEVEL);
      return set(transaction, level, ofile);
    });
    return { parameters: NO_EA_ERROR };
  },
};

/** TRANS2_SET_FILE_INFORMATION (MS-CIFS 2.2.6.9). */
export const setFile: Subcommand = {
  needs: "file",
  eaError: ONLY_EA_ERROR,
  async run(transaction) {
    const { request, parameters } = transaction;
    const { ofile } = request.handle(parameters.u16());
    await set(transaction, parameters.u16(), ofile);
    return { parameters: NO_EA_ERROR };
  },
};

function set({ request, data }: Transaction, level: number, ofile: Ofile): Promise<void> {
  if (level === Level.STANDARD)
    return request.core.metadata.setBasic(ofile, readStandardTimes(new Reader(data), request.clock));
  if (level === Level.EAS) return request.core.metadata.setEas(ofile, decodeFeaList(data));
  const fileClass = classOf(level, CLASSES);
  if (fileClass === FileClass.RENAME)
    return request.core.renamer.rename(ofile, readNewName(request, ofile, new Reader(data)));
  if (fileClass === FileClass.LINK)
    return request.core.linker.link(ofile, readNewName(request, ofile, new Reader(data)));
  return setFileInformation(request.core, ofile, fileClass, data, request.exchange);
}

/** FILE_RENAME_INFORMATION_TYPE_1 (MS-FSCC 2.4.42.1). A bare name stays in the file's folder. */
function readNewName(request: Request, ofile: Ofile, input: Reader): NewName {
  const replace = input.u8() !== 0;
  const rootFid = input.skip(3).u32();
  const name = input.utf16(input.u32()).replace(/\0$/, "");
  const waiting = request.exchange;
  if (name === "") throw new SmbError(Status.OBJECT_NAME_INVALID);
  if (rootFid !== 0) throw new SmbError(Status.INVALID_PARAMETER, "RootDirectory must be 0");
  if (name.includes("\\", 1)) throw new SmbError(Status.NOT_SUPPORTED, "the new name is a path");
  if (/^[:\\]/.test(name)) return { path: name, replace, waiting };
  return { path: `${splitPath(clientPath(ofile.share, ofile.path)).folder}\\${name}`, replace, waiting };
}

import type { Ofile } from "../../core/model/ofile.ts";
import { getEas } from "../../core/operations/metadata.ts";
import type { Opened } from "../../core/operations/open/request.ts";
import { FileClass } from "../../fscc/file-class.ts";
import { type Output, whole } from "../../fscc/output.ts";
import { queryFileInformation } from "../../fscc/query-file.ts";
import { queryPipeInformation } from "../../fscc/query-pipe.ts";
import { writeTimes } from "../../fscc/times-and-sizes.ts";
import { parsePath } from "../../names/index.ts";
import { Access } from "../../security/access-mask.ts";
import { Attribute } from "../../wire/attributes.ts";
import { Writer } from "../../wire/writer.ts";
import { writeStandardInfo } from "../dos-info.ts";
import { decodeGeaList, encodeFeaList, selectEas } from "../ea-lists.ts";
import { classOf, PASSTHROUGH } from "../levels.ts";
import { withPath } from "../opening.ts";
import { refuseDot } from "../paths.ts";
import {
  NO_EA_ERROR,
  ONLY_EA_ERROR,
  type Subcommand,
  type Transaction,
  type TransactionReply,
} from "../transaction/transaction.ts";

const Level = {
  STANDARD: 1,
  EA_SIZE: 2,
  EAS_FROM_LIST: 3,
  ALL_EAS: 4,
  IS_NAME_VALID: 6,
  FILE_BASIC: 0x101,
  FILE_STANDARD: 0x102,
  FILE_EA: 0x103,
  FILE_NAME: 0x104,
  FILE_ALTERNATE_NAME: 0x108,
  FILE_STREAM: 0x109,
  FILE_COMPRESSION: 0x10b,
  FILE_ALL: 0x107,
} as const;

const CLASSES = new Map<number, number>([
  [Level.FILE_BASIC, FileClass.BASIC],
  [Level.FILE_STANDARD, FileClass.STANDARD],
  [Level.FILE_EA, FileClass.EA],
  [Level.FILE_NAME, FileClass.NAME],
  [Level.FILE_ALTERNATE_NAME, FileClass.ALTERNATE_NAME],
  [Level.FILE_STREAM, FileClass.STREAM],
  [Level.FILE_COMPRESSION, FileClass.COMPRESSION],
]);

const EA_LEVELS: number[] = [Level.EAS_FROM_LIST, Level.ALL_EAS, PASSTHROUGH + FileClass.FULL_EA];
const ANY_SIZE = 0xffff;

/** TRANS2_QUERY_PATH_INFORMATION (MS-CIFS 2.2.6.6). */
export const queryPath: Subcommand = {
  needs: "diskTree",
  eaError: ONLY_EA_ERROR,
  async run(transaction) {
    const { request, parameters } = transaction;
    const level = parameters.u16();
    const path = request.strings.read(parameters.skip(4));
    if (level === Level.IS_NAME_VALID) {
      parsePath(path);
      return { parameters: NO_EA_ERROR };
    }
    refuseDot(path);
    const desiredAccess = Access.READ_ATTRIBUTES | (EA_LEVELS.includes(level) ? Access.READ_EA : 0);
    return replyWith(
      await withPath(
        request,
        { path, desiredAccess },
        (ofile, stat) =>
          (level === Level.FILE_NAME && nameAsAsked(path, ofile, transaction.maxData)) ||
          query(transaction, level, ofile, stat),
      ),
    );
  },
};

/** TRANS2_QUERY_FILE_INFORMATION (MS-CIFS 2.2.6.8). */
export const queryFile: Subcommand = {
  needs: "file",
  eaError: ONLY_EA_ERROR,
  async run(transaction) {
    const { request, parameters, maxData } = transaction;
    const [handle, level] = [request.handle(parameters.u16()), parameters.u16()];
    if (handle.pipe) return replyWith(queryPipeInformation(classOf(level, CLASSES), maxData));
    return replyWith(await query(transaction, level, handle.ofile));
  },
};

/** A client that spells a path as it is on disk, with a last dot or space, is not answered in the mapped characters. */
function nameAsAsked(path: string, ofile: Ofile, maxData: number): Output | undefined {
  const { components, stream } = parsePath(path);
  if (stream !== undefined || components.join("/") !== ofile.path) return undefined;
  const name = `\\${components.join("\\")}`;
  const bytes = new Writer()
    .u32(name.length * 2)
    .utf16(name)
    .finish();
  return bytes.length <= maxData ? whole(bytes) : undefined;
}

function replyWith({ bytes, status }: Output): TransactionReply {
  return { status, parameters: NO_EA_ERROR, data: bytes };
}

async function query(
  { request, data, maxData }: Transaction,
  level: number,
  ofile: Ofile,
  known?: Opened["stat"],
): Promise<Output> {
  switch (level) {
    case Level.STANDARD:
    case Level.EA_SIZE: {
      const stat = known ?? (await ofile.info());
      const writer = writeStandardInfo(new Writer(), stat, request.clock);
      return whole((level === Level.EA_SIZE ? writer.u32(stat.eaSize) : writer).finish());
    }
    case Level.EAS_FROM_LIST:
      return whole(encodeFeaList(selectEas(await getEas(ofile), decodeGeaList(data))));
    case Level.ALL_EAS:
      return whole(encodeFeaList(await getEas(ofile)));

    // Windows answers the class with the level's layout too.
    case Level.FILE_ALL:
    case PASSTHROUGH + FileClass.ALL:
      return whole(await allInfo(ofile, known ?? (await ofile.info())));
    default:
      return queryFileInformation(ofile, classOf(level, CLASSES), maxData);
  }
}

/** SMB_QUERY_FILE_ALL_INFO (MS-CIFS 2.2.8.3.8). */
async function allInfo(ofile: Ofile, stat: Opened["stat"]): Promise<Buffer> {
  const writer = writeTimes(new Writer(), stat)
    .u32(stat.attributes || Attribute.NORMAL)
    .u32(0);
  writer
    .u64(stat.allocationSize)
    .u64(stat.size)
    .u32(Math.max(0, stat.links - Number(!!ofile.link.deletedBy)));
  writer.u8(Number(ofile.deletePending)).u8(Number(ofile.isDirectory)).u16(0).u32(stat.eaSize);
  return writer.bytes((await queryFileInformation(ofile, FileClass.NAME, ANY_SIZE)).bytes).finish();
}

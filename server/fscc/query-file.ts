/** The file information classes that can be queried (MS-FSCC 2.4, MS-FSA 2.1.5.12). */
import { andThen, type Soon } from "../async/soon.ts";
import { clientPath, shortName } from "../core/model/lookup/client-names.ts";
import type { Ofile } from "../core/model/ofile.ts";
import { fileIdFor } from "../core/operations/apple/index.ts";
import { CreateOption } from "../core/operations/open/request.ts";
import { Access } from "../security/access-mask.ts";
import type { FileStat } from "../storage/file-stat.ts";
import { Attribute } from "../wire/attributes.ts";
import { SmbError, Status } from "../wire/status.ts";
import { Writer } from "../wire/writer.ts";
import { FileClass, unsupportedClass } from "./file-class.ts";
import { cutTo, type Output, requireRoom } from "./output.ts";
import { queryEas } from "./query-eas.ts";
import { volumeSerial } from "./query-fs.ts";
import { queryStreams } from "./query-streams.ts";
import { writeTimes } from "./times-and-sizes.ts";

type Part = (writer: Writer, ofile: Ofile, stat: FileStat) => unknown;

interface Layout {
  /** The least room that the client must offer. */
  size: number;
  needs?: number;
  write(writer: Writer, ofile: Ofile): unknown;
}

const MODE_OPTIONS =
  CreateOption.WRITE_THROUGH |
  CreateOption.SEQUENTIAL_ONLY |
  CreateOption.NO_INTERMEDIATE_BUFFERING |
  CreateOption.SYNCHRONOUS_IO_ALERT |
  CreateOption.SYNCHRONOUS_IO_NONALERT |
  CreateOption.DELETE_ON_CLOSE;

const times: Part = (w, _, stat) => writeTimes(w, stat);
const sizes: Part = (w, _, stat) => w.u64(stat.allocationSize).u64(stat.size);
/** What follows them is reserved, or a reparse tag, and no file here has one. */
const attributes: Part = (w, _, stat) => w.u32(stat.attributes || Attribute.NORMAL).u32(0);
const state: Part = (w, ofile, stat) =>
  w
    .u32(Math.max(0, stat.links - (ofile.link.deletedBy ? 1 : 0)))
    .u8(Number(ofile.deletePending))
    .u8(Number(ofile.isDirectory))
    .u16(0);
const internal = (w: Writer, ofile: Ofile): Writer => w.u64(fileIdFor(ofile.session, ofile.openedAs));
const eaSize: Part = (w, _, stat) => w.u32(stat.eaSize);
const access = (w: Writer, ofile: Ofile): Writer => w.u32(ofile.access);
const position = (w: Writer, ofile: Ofile): Writer => w.u64(ofile.position);
const mode = (w: Writer, ofile: Ofile): Writer => w.u32(ofile.options & MODE_OPTIONS);
const byteAlignment = (w: Writer): Writer => w.u32(0);
const name = (w: Writer, ofile: Ofile): Writer => counted(w, `\\${nameOf(ofile)}`);
const uncompressed: Part = (w, _, stat) => w.u64(stat.size).zeros(8);

function fromDisk(...parts: Part[]): Layout["write"] {
  return (writer, ofile) =>
    andThen(ofile.info(true), (stat) => {
      for (const part of parts) part(writer, ofile, stat);
    });
}

const needs = Access.READ_ATTRIBUTES;
const layouts = new Map<number, Layout>([
  [FileClass.BASIC, { size: 40, needs, write: fromDisk(times, attributes) }],
  [FileClass.STANDARD, { size: 24, write: fromDisk(sizes, state) }],
  [FileClass.INTERNAL, { size: 8, write: internal }],
  [FileClass.EA, { size: 4, write: fromDisk(eaSize) }],
  [FileClass.ACCESS, { size: 4, write: access }],
  [FileClass.NAME, { size: 8, write: name }],
  [FileClass.POSITION, { size: 8, write: position }],
  [FileClass.MODE, { size: 4, write: mode }],
  [FileClass.ALIGNMENT, { size: 4, write: byteAlignment }],
  [
    FileClass.ALL,
    {
      size: 104,
      needs,
      write: fromDisk(times, attributes, sizes, state, internal, eaSize, access, position, mode, byteAlignment, name),
    },
  ],
  [FileClass.ALTERNATE_NAME, { size: 8, write: async (w, ofile) => counted(w, await alternateName(ofile)) }],
  [FileClass.COMPRESSION, { size: 16, write: fromDisk(uncompressed) }],
  [FileClass.NETWORK_OPEN, { size: 56, needs, write: fromDisk(times, sizes, attributes) }],
  [FileClass.ATTRIBUTE_TAG, { size: 8, needs, write: fromDisk(attributes) }],
  [FileClass.NORMALIZED_NAME, { size: 8, write: (w, ofile) => counted(w, nameOf(ofile)) }],
  [
    FileClass.ID,
    {
      size: 24,
      write: (w, ofile) => internal(w.u64(volumeSerial(ofile.share, ofile.openedAs.fileSystem)), ofile).u64(0),
    },
  ],
]);

export function queryFileInformation(ofile: Ofile, fileClass: number, maxOutput: number): Soon<Output> {
  if (fileClass === FileClass.STREAM) return queryStreams(ofile, maxOutput);
  if (fileClass === FileClass.FULL_EA) return queryEas(ofile, { from: 0 }, maxOutput);
  const layout = layouts.get(fileClass);
  if (!layout) throw unsupportedClass(fileClass);
  requireRoom(maxOutput, layout.size);
  if (layout.needs) ofile.require(layout.needs);
  const writer = new Writer();
  return andThen(layout.write(writer, ofile), () => cutTo(maxOutput, writer.finish()));
}

function counted(writer: Writer, text: string): Writer {
  return writer.u32(text.length * 2).utf16(text);
}

function nameOf({ share, path, stream }: Ofile): string {
  return clientPath(share, path) + (stream.name && `:${stream.name}`);
}

async function alternateName({ share, path }: Ofile): Promise<string> {
  const short = path && (await shortName(share, path));
  if (!short) throw new SmbError(Status.OBJECT_NAME_NOT_FOUND, "the file has no short name");
  return short;
}

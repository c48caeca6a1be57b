/** The searches of DOS, which know only 8.3 names (MS-CIFS 2.2.4.58 to 2.2.4.61). */
import type { Entry } from "../../core/services/searches/entry.ts";
import type { Odir } from "../../core/services/searches/odir.ts";
import { hasWildcards, toDosPattern } from "../../names/index.ts";
import { Attribute } from "../../wire/attributes.ts";
import { fileTimeNow } from "../../wire/filetime.ts";
import { hasStatus, SmbError, Status } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";
import { BLOCK_OVERHEAD, malformed } from "../blocks.ts";
import type { Command, Reply } from "../command.ts";
import { dosAttributes, size32 } from "../dos-info.ts";
import { splitPath } from "../paths.ts";
import type { Request } from "../request.ts";
import { BufferFormat, expectFormat } from "../strings.ts";

/** SMB_Resume_Key. Of the server's 16 bytes, the last 6 hold the odir's id and the entry's resume key. */
interface Resume {
  id: number;
  key: number;
  reserved: number;
  clientState: number;
}

const RESUME_SIZE = 21;
const UNUSED_STATE = Buffer.alloc(10, " ");
const ENTRY_SIZE = 43;
const NAME_SIZE = 13;
const OVERHEAD = BLOCK_OVERHEAD + 2 + 3;
/** The id of a search that was over in its first reply. */
const FINISHED = 0;
const FIRST: Resume = { id: FINISHED, key: 0, reserved: 0, clientState: 0 };

/** SEARCH and FIND. Only FIND has a close, and clients often leave it out. */
export const search = searching(false);

/** FIND_UNIQUE: one reply, and no search to go on with. */
export const findUnique = searching(true);

/** FIND_CLOSE. The search may have ended by itself already. */
export const findClose: Command = {
  needs: "diskTree",
  wordCounts: [2],
  async run(request) {
    const { resume } = decode(request);
    if (!resume) throw malformed("no resume key");
    await request.core.searches
      .hold(request.caller, resume.id, (odir) => odir.close())
      .catch((error: unknown) => {
        if (!hasStatus(error, Status.INVALID_HANDLE)) throw error;
      });
    return replyWith(new Writer());
  },
};

function searching(unique: boolean): Command {
  return {
    needs: "diskTree",
    wordCounts: [2],
    async run(request) {
      const { caller } = request;
      const { searches } = request.core;
      const { most, searchAttributes, path, resume } = decode(request);
      if (resume && !unique) {
        if (resume.id === FINISHED) return replyWith(new Writer());
        return searches.hold(caller, resume.id, (odir) => {
          odir.resumeAt(resume.key);
          return list(request, odir, most, resume);
        });
      }
      if (searchAttributes === Attribute.VOLUME) return volumeLabel(request);
      const { folder, leaf } = splitPath(path);
      const pattern = toDosPattern(leaf || "*");
      return searches.openPath(caller, folder, { pattern, searchAttributes, shortNamesOnly: true }, (odir) => {
        odir.recyclable = true;
        const once = unique || !hasWildcards(pattern);
        if (once) odir.close();
        return list(request, odir, most, { ...FIRST, id: once ? FINISHED : odir.id });
      });
    },
  };
}

function decode({ words, bytes, strings }: Request): {
  most: number;
  searchAttributes: number;
  path: string;
  resume?: Resume;
} {
  const fields = { most: words.u16() || 1, searchAttributes: words.u16(), path: strings.readPath(bytes) };
  const length = expectFormat(bytes, BufferFormat.VARIABLE).u16();
  if (length === 0) return fields;
  if (length !== RESUME_SIZE) throw malformed("a resume key of the wrong size");
  const reserved = bytes.u8();
  bytes.skip(UNUSED_STATE.length);
  return { ...fields, resume: { reserved, id: bytes.u16(), key: bytes.u32(), clientState: bytes.u32() } };
}

async function list(request: Request, odir: Odir, most: number, resume: Resume): Promise<Reply> {
  const { label, exchange, knowsLongNames } = request;
  const capitals = !knowsLongNames && !odir.share.config.names.caseSensitive;
  const writer = new Writer();
  Object.assign(label, { path: odir.path, pattern: odir.pattern });
  const { count } = await odir.page({
    command: label.command,
    most: Math.min(most, Math.floor(request.room(OVERHEAD) / ENTRY_SIZE)),
    waiting: exchange,
    accept({ name, stat, resumeKey }) {
      const shown = capitals ? name.toUpperCase() : name;
      writeEntry(writer, request, { ...resume, key: resumeKey }, shown, stat, dosAttributes(stat.attributes));
      return true;
    },
  });
  if (count === 0) odir.close();
  // As on Windows, only a search that finds nothing at all fails. Any other ends with an empty reply.
  if (count === 0 && resume.key === FIRST.key) throw new SmbError(Status.NO_MORE_FILES);
  return replyWith(writer);
}

/** The label is the share's name, cut to the 11 characters that DOS reads as an 8.3 name. */
function volumeLabel(request: Request): Reply {
  const label = request.tree.disk.name
    .toUpperCase()
    .slice(0, 11)
    .replace(/^(.{8})(?=.)/, "$1.");
  const writer = new Writer();
  writeEntry(writer, request, FIRST, label, { size: 0, lastWriteTime: fileTimeNow() }, Attribute.VOLUME);
  return replyWith(writer);
}

/** SMB_Directory_Information. */
function writeEntry(
  writer: Writer,
  { clock, strings }: Request,
  { reserved, id, key, clientState }: Resume,
  name: string,
  { size, lastWriteTime }: Pick<Entry["stat"], "size" | "lastWriteTime">,
  attributes: number,
): void {
  const { date, time } = clock.toDos(lastWriteTime);
  const encoded = strings.oem.encode(name).subarray(0, NAME_SIZE - 1);
  writer.u8(reserved).bytes(UNUSED_STATE).u16(id).u32(key).u32(clientState);
  writer
    .u8(attributes)
    .u16(time)
    .u16(date)
    .u32(size32(size))
    .bytes(encoded)
    .zeros(NAME_SIZE - encoded.length);
}

function replyWith(entries: Writer): Reply {
  const prefix = new Writer().u8(BufferFormat.VARIABLE).u16(entries.length).finish();
  return { words: new Writer().u16(entries.length / ENTRY_SIZE), bytes: [prefix, entries.finish()] };
}

import { fileIdFor, isMac, macInfo, wantsMacListings } from "../../core/operations/apple/index.ts";
import { CreateOption } from "../../core/operations/open/request.ts";
import type { Entry } from "../../core/services/searches/entry.ts";
import { writeAppleFields } from "../../fscc/apple-entry.ts";
import { DirectoryClass, entryLayouts, EntryWriter } from "../../fscc/directory-entries.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";
import { type Command, errorBody, type FileRequest } from "../command.ts";
import { MAX_LISTING } from "../dialect.ts";
import { FILE_ID_SIZE, HEADER_SIZE } from "../header.ts";

const Flag = { RESTART_SCANS: 0x01, RETURN_SINGLE_ENTRY: 0x02, INDEX_SPECIFIED: 0x04, REOPEN: 0x10 } as const;
const REPLY_SIZE = 8;

/** QUERY_DIRECTORY (MS-SMB2 2.2.33 and 3.3.5.18). */
export const queryDirectory: Command = {
  needs: "file",
  run(request) {
    const { body, core, ofile } = request;
    const infoClass = body.u8();
    const flags = body.u8();
    const index = body.u32();
    const name = body.at(body.skip(FILE_ID_SIZE).u16(), body.u16());
    const pattern = name.utf16(name.remaining);
    const room = body.u32();
    request.checkPayload(room);
    const layout = entryLayouts.get(infoClass);
    if (!layout) throw new SmbError(Status.INVALID_INFO_CLASS);
    if (room < layout.name) throw new SmbError(Status.INFO_LENGTH_MISMATCH);
    const query = {
      pattern: pattern || "*",
      backupIntent: (ofile.options & CreateOption.OPEN_FOR_BACKUP_INTENT) !== 0,
      thorough: isMac(request.session),
    };

    return core.searches.holdOn(request, ofile, query, async (odir, isNew) => {
      const restarts = (flags & (Flag.REOPEN | Flag.RESTART_SCANS)) !== 0;
      if (restarts && !isNew) odir.reopen(pattern || flags & Flag.REOPEN ? query : odir.query);
      else if (flags & Flag.INDEX_SPECIFIED) odir.resumeAt(index);

      const writer = new EntryWriter(request.replyBuffer(Math.min(room, MAX_LISTING)), layout);
      if (query.thorough) writer.idOf = (stat) => fileIdFor(request.session, stat);
      const forMac = infoClass === DirectoryClass.ID_BOTH_DIRECTORY && wantsMacListings(request.session);
      const { count, ended } = await odir.page({
        command: "QUERY_DIRECTORY",
        accept: (entry) => {
          core.directoryLeases.listed(ofile, entry);
          return forMac ? addForMac(request, writer, entry, layout.eaSize ?? 0) : writer.add(entry);
        },
        most: flags & Flag.RETURN_SINGLE_ENTRY ? 1 : undefined,
        waiting: request.waiting,
      });
      if (count === 0 && !ended) throw new SmbError(Status.INFO_LENGTH_MISMATCH, "the next entry does not fit");
      if (count === 0)
        return { status: isNew || restarts ? Status.NO_SUCH_FILE : Status.NO_MORE_FILES, body: errorBody };
      const reply = new Writer(REPLY_SIZE)
        .u16(REPLY_SIZE + 1)
        .u16(HEADER_SIZE + REPLY_SIZE)
        .u32(writer.length);
      return { body: reply.finish(), data: writer.buffer.subarray(0, writer.length) };
    });
  },
};

/** Finder's data takes the place of the EA size and the short name. */
async function addForMac(
  { ofile, session }: FileRequest,
  writer: EntryWriter,
  entry: Entry,
  at: number,
): Promise<boolean> {
  const fields = new Writer();
  writeAppleFields(fields, await macInfo(ofile.share, session.user, entry.path, entry.stat), entry.stat);
  if (!writer.add(entry)) return false;
  fields.finish().copy(writer.buffer, writer.last + at);
  return true;
}

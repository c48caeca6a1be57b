import type { Odir, Page } from "../../core/services/searches/odir.ts";
import { hasStatus, SmbError, Status } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";
import { type Command, emptyReply } from "../command.ts";
import { listingFor } from "../find/levels.ts";
import type { Listing } from "../find/listing.ts";
import { MacListing } from "../find/mac-listing.ts";
import { endsInDot, queryOf, refuseDot, splitPath } from "../paths.ts";
import type { Request } from "../request.ts";
import type { Subcommand } from "../transaction/transaction.ts";

const Find = {
  CLOSE_AFTER_REQUEST: 1,
  CLOSE_AT_EOS: 2,
  RETURN_RESUME_KEYS: 4,
  CONTINUE_FROM_LAST: 8,
  WITH_BACKUP_INTENT: 16,
} as const;

/** The Linux client reads LastNameOffset as the start of the last entry, and fails a listing if it is anything else. */
const LINUX_CLIENT = "CIFS VFS Client for Linux";

/** TRANS2_FIND_FIRST2 (MS-CIFS 2.2.6.2). */
export const findFirst2: Subcommand = {
  needs: "diskTree",
  eaError: { parameterSize: 10, at: 6 },
  async run(transaction) {
    const { request, parameters } = transaction;
    const { caller } = request;
    const [searchAttributes, count, flags, level] = [
      parameters.u16(),
      parameters.u16(),
      parameters.u16(),
      parameters.u16(),
    ];
    const path = request.strings.read(parameters.skip(4));
    const { folder, leaf } = splitPath(path);
    if (endsInDot(path)) refuseDot(folder);
    const listing = await listingFor(transaction, level, (flags & Find.RETURN_RESUME_KEYS) !== 0);
    const query = {
      ...queryOf(request, leaf, searchAttributes),
      backupIntent: (flags & Find.WITH_BACKUP_INTENT) !== 0,
      thorough: listing instanceof MacListing,
    };
    try {
      return await request.core.searches.openPath(caller, folder, query, async (odir) => {
        const page = await fill(request, odir, listing, count, flags);
        if (page.count === 0) throw new SmbError(Status.NO_SUCH_FILE);
        return { parameters: describe(new Writer().u16(odir.id), request, page, listing), data: listing.bytes };
      });
    } catch (error) {
      throw hasStatus(error, Status.OBJECT_PATH_NOT_FOUND) ? new SmbError(Status.OBJECT_NAME_NOT_FOUND) : error;
    }
  },
};

/** TRANS2_FIND_NEXT2 (MS-CIFS 2.2.6.3). */
export const findNext2: Subcommand = {
  needs: "diskTree",
  eaError: { parameterSize: 8, at: 4 },
  async run(transaction) {
    const { request, parameters } = transaction;
    const [id, count, level] = [parameters.u16(), parameters.u16(), parameters.u16()];
    const [resumeKey, flags, name] = [parameters.u32(), parameters.u16(), request.strings.read(parameters)];
    const listing = await listingFor(transaction, level, (flags & Find.RETURN_RESUME_KEYS) !== 0);
    return request.core.searches.hold(request.caller, id, async (odir) => {
      if (!(flags & Find.CONTINUE_FROM_LAST)) await odir.resumeAfter(name, resumeKey);
      const page = await fill(request, odir, listing, count, flags);
      return { parameters: describe(new Writer(), request, page, listing), data: listing.bytes };
    });
  },
};

/** FIND_CLOSE2 (MS-CIFS 2.2.4.48): ends a search that TRANS2_FIND_FIRST2 began. */
export const findClose2: Command = {
  needs: "diskTree",
  wordCounts: [1],
  async run({ words, core, caller }) {
    await core.searches.hold(caller, words.u16(), (odir) => odir.close());
    return emptyReply;
  },
};

async function fill(
  { label, exchange }: Request,
  odir: Odir,
  listing: Listing,
  count: number,
  flags: number,
): Promise<Page> {
  Object.assign(label, { path: odir.path, pattern: odir.pattern });
  const accept: Listing["add"] = (entry) => listing.add(entry);
  const page = await odir.page({ command: label.command, accept, most: count || 1, waiting: exchange });
  if (flags & Find.CLOSE_AFTER_REQUEST || (page.ended && flags & Find.CLOSE_AT_EOS)) odir.close();
  if (page.count === 0 && !page.ended) throw new SmbError(Status.BUFFER_TOO_SMALL, "not even one entry fits");
  return page;
}

function describe(writer: Writer, { connection }: Request, { count, ended }: Page, listing: Listing): Buffer {
  const last = connection.peer.lanManager === LINUX_CLIENT ? listing.lastEntry : listing.lastName;
  return writer
    .u16(count)
    .u16(Number(ended))
    .u16(0)
    .u16(count === 0 ? 0 : last)
    .finish();
}

/** What the warm-up's client does: the small requests that make up most of any client's work. */
import { randomBytes } from "node:crypto";
import { CreateOption, Disposition } from "../core/operations/open/request.ts";
import { Caching } from "../core/services/leases/lease.ts";
import { DirectoryClass } from "../fscc/directory-entries.ts";
import { FileClass } from "../fscc/file-class.ts";
import { Access, FILE_GENERIC_READ, FILE_GENERIC_WRITE } from "../security/access-mask.ts";
import { OplockLevel } from "../smb2/caching.ts";
import { Context } from "../smb2/commands/create-contexts.ts";
import { InfoType } from "../smb2/commands/query-info.ts";
import { decodeHeader } from "../smb2/header.ts";
import { Status } from "../wire/status.ts";
import { Writer } from "../wire/writer.ts";
import type { Client } from "./client.ts";
import {
  close,
  create,
  fileIn,
  JUST_OPENED,
  type Opening,
  queryDirectory,
  queryInfo,
  read,
  write,
} from "./requests.ts";

const { DIRECTORY_FILE, NON_DIRECTORY_FILE } = CreateOption;
const TO_READ = { access: FILE_GENERIC_READ, disposition: Disposition.OPEN, options: NON_DIRECTORY_FILE };
const TO_WRITE = { ...TO_READ, access: FILE_GENERIC_READ | FILE_GENERIC_WRITE, disposition: Disposition.OVERWRITE_IF };
const TO_LIST = { ...TO_READ, options: DIRECTORY_FILE };
const TO_LOOK = { ...TO_READ, access: Access.READ_ATTRIBUTES, options: 0 };
const DATA = Buffer.alloc(5000);
const NOTHING = Buffer.alloc(0);
const FILES_IN_A_FOLDER = 4;

/** All that the share holds at first. */
export const LARGE_FOLDER = "Photos";

/** The `round`th piece of work. The rounds differ as clients do. */
export async function doChores(client: Client, round: number): Promise<void> {
  const folder = `Folder ${Math.floor(round / FILES_IN_A_FOLDER)}`;
  if (round % FILES_IN_A_FOLDER === 0)
    await client.send(create(folder, { ...TO_LIST, disposition: Disposition.CREATE }), close(JUST_OPENED));
  const path = `${folder}\\${round % 3 === 0 ? "report for week " : "f"}${round}.txt`;
  const caching = (): Partial<Opening> => (round % 2 === 0 ? asDesktopsDo() : {});
  const data = DATA.subarray(round % 3 === 1 ? 4000 : 0);

  const made = fileIn(await client.send(create(path, { ...TO_WRITE, ...caching() })));
  await client.send(write(made, data));
  await client.send(close(made));

  const opened = fileIn(await client.send(create(path, { ...TO_READ, ...caching() })));
  await client.send(queryInfo(opened, InfoType.FILE, FileClass.ALL));
  await client.send(read(opened, data.length));
  if (round % 8 === 1)
    await client.send(create(path, TO_LOOK), queryInfo(JUST_OPENED, InfoType.FILE, FileClass.ALL), close(JUST_OPENED));
  await client.send(close(opened));

  await list(client, folder, "*");
  // It takes some 30,000 entries until V8 has optimised the code that runs for each.
  if (round % 10 === 0) await list(client, LARGE_FOLDER, "*");
  if (round % 40 === 1) await list(client, LARGE_FOLDER, "*oto-12*");
  if (round % 40 === 2) await list(client, "", "P*");
}

async function list(client: Client, folder: string, pattern: string): Promise<void> {
  const opened = fileIn(await client.send(create(folder, TO_LIST)));
  const page = queryDirectory(opened, DirectoryClass.ID_BOTH_DIRECTORY, pattern);
  while (decodeHeader(await client.send(page)).status === Status.SUCCESS);
  await client.send(close(opened));
}

function asDesktopsDo(): Partial<Opening> {
  const lease = new Writer().bytes(randomBytes(16)).u32(Caching.ALL).zeros(32).finish();
  return {
    oplock: OplockLevel.LEASE,
    contexts: [
      [Context.QUERY_MAXIMAL_ACCESS, NOTHING],
      [Context.QUERY_ON_DISK_ID, NOTHING],
      [Context.REQUEST_LEASE, lease],
    ],
  };
}

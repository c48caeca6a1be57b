import { Access } from "../../security/access-mask.ts";
import { orUndo, type Soon } from "../../soon.ts";
import type { FileStat } from "../../storage/file-stat.ts";
import { Attribute, SETTABLE_ATTRIBUTES } from "../../wire/attributes.ts";
import { audit } from "../audit.ts";
import { grantCaching } from "../caching/grant.ts";
import { FileAction, NotifyFilter } from "../notify/index.ts";
import type { Ofile } from "../ofile.ts";
import { hasBackupIntent, isReadOnlyFile, maximalAccess, WRITE_ACCESS } from "./access.ts";
import { type Attempt, checkConnected } from "./attempt.ts";
import { CreateAction, CreateOption, empties, type Opened } from "./request.ts";

interface Outcome {
  action: number;
  stat: FileStat;
  parent: FileStat;
}

/** Does the disk work of an open that has joined its node, and hands it to its client. On failure it is closed. */
export function complete(attempt: Attempt, ofile: Ofile, outcome: Outcome): Soon<Opened> {
  const { action, stat } = outcome;
  const allocation = action === CreateAction.OPENED || ofile.isDirectory ? 0 : (attempt.request.allocationSize ?? 0);
  const changes = ofile.stream.name !== "" || empties(action) || allocation > 0;
  const work = (): Soon<Opened> => {
    checkConnected(attempt.caller);
    if (!changes) return handOver(attempt, ofile, outcome, stat);
    return change(attempt, ofile, outcome, allocation).then((current) => {
      checkConnected(attempt.caller);
      return handOver(attempt, ofile, outcome, current);
    });
  };
  return orUndo(work, () => ofile.discard());
}

async function change(
  attempt: Attempt,
  ofile: Ofile,
  { action, stat }: Outcome,
  allocation: number,
): Promise<FileStat> {
  if (ofile.stream.name !== "" && action === CreateAction.CREATED) {
    await ofile.file.streams.create(ofile.stream.name);
    ofile.notify(FileAction.ADDED_STREAM, NotifyFilter.STREAM_NAME);
  }
  if (empties(action)) await overwrite(attempt, ofile, stat);
  if (allocation > 0) await ofile.content.allocate(allocation);
  return ofile.info();
}

function handOver(
  { caller, request, share }: Attempt,
  ofile: Ofile,
  { action, parent }: Outcome,
  current: FileStat,
): Opened {
  const allowed = maximalAccess(share, ofile.user, current, parent, hasBackupIntent(request));
  ofile.attach(caller);
  ofile.deleteOnClose = (ofile.options & CreateOption.DELETE_ON_CLOSE) !== 0;
  ofile.createAction = action;
  ofile.appInstanceId = request.appInstanceId;
  if (request.caching) grantCaching(ofile, request.caching);
  const unwritable = isReadOnlyFile(current) ? WRITE_ACCESS | Access.DELETE_CHILD : 0;
  return { ofile, action, stat: current, maximalAccess: allowed & ~unwritable };
}

async function overwrite({ request, caller }: Attempt, ofile: Ofile, stat: FileStat): Promise<void> {
  const { file, node } = ofile;
  await ofile.content.truncate(0);
  if (ofile.stream.name === "") {
    const attributes = ((request.attributes ?? 0) & SETTABLE_ATTRIBUTES) | Attribute.ARCHIVE;
    if (attributes !== stat.attributes) await file.setBasic({ attributes });
    for (const { name } of stat.hasStreams ? await file.streams.list() : []) {
      if (!node.stream(name)) await file.streams.remove(name);
    }
    if (request.eas?.length) await file.setEas(request.eas);
  }
  ofile.notifyModified(NotifyFilter.LAST_WRITE | NotifyFilter.SIZE | NotifyFilter.ATTRIBUTES);
  audit("overwrite", ofile, { caller });
}

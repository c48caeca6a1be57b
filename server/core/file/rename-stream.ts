import { fold, parsePath } from "../../names/index.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { audit } from "../audit.ts";
import { FileAction, NotifyFilter } from "../notify/index.ts";
import type { Ofile } from "../ofile.ts";
import type { NewName } from "./new-name.ts";

/** Gives a named stream another name in the same file (MS-FSA 2.1.5.15.11.1). */
export async function renameStream(ofile: Ofile, { path, replace }: NewName): Promise<void> {
  const { core, file, node, stream, link } = ofile;
  const name = parsePath(path).stream;
  if (name === undefined) throw new SmbError(Status.OBJECT_NAME_INVALID);
  if (name === stream.name) return;
  if (name === "" && !replace) throw new SmbError(Status.OBJECT_NAME_COLLISION);
  if (name === "" || stream.name === "") {
    throw new SmbError(Status.NOT_SUPPORTED, "a file's own data cannot trade places with a named stream");
  }
  await core.namespace.change([link.absolutePath], async () => {
    const target = (await file.streams.list()).find((it) => it.name !== stream.name && fold(it.name) === fold(name));
    if (target && !replace) throw new SmbError(Status.OBJECT_NAME_COLLISION);
    if (target && node.stream(name)) throw new SmbError(Status.INVALID_PARAMETER, "the target is open");
    if (target) await file.streams.remove(target.name);
    await file.streams.rename(stream.name, name);
    audit("rename", ofile, { to: path });
    ofile.notify(FileAction.REMOVED_STREAM, NotifyFilter.STREAM_NAME);
    stream.name = name;
    ofile.notify(FileAction.ADDED_STREAM, NotifyFilter.STREAM_NAME);
  });
  await core.durable.nodeChanged(node);
}

import { Access } from "../../security/access-mask.ts";
import { Attribute } from "../../wire/attributes.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { breakOtherHandles } from "../caching/breaks.ts";
import type { Ofile } from "../ofile.ts";
import { type Waiting, waitFor } from "../waiting.ts";

/** The name, or the named stream, goes when its last handle is closed (MS-FSA 2.1.5.15.3). */
export async function setDeletePending(ofile: Ofile, pending: boolean, waiting?: Waiting): Promise<void> {
  ofile.require(Access.DELETE);
  const { core, stream, link, node } = ofile;
  if (pending) {
    if (node.attributes & Attribute.READONLY || (ofile.path === "" && ofile.isDirectory)) {
      throw new SmbError(Status.CANNOT_DELETE);
    }
    if (ofile.isDirectory && !(await ofile.file.isEmptyDirectory())) throw new SmbError(Status.DIRECTORY_NOT_EMPTY);
    const released = breakOtherHandles(ofile);
    if (released) await waitFor(released, waiting);
    ofile.require(Access.DELETE);
  }
  (stream.name === "" ? link : stream).deletedBy = pending ? ofile : undefined;
  if (pending && ofile.isDirectory) core.notifier.deletePending(node);
  await core.durable.nodeChanged(node);
}

import { CreateOption, ShareAccess } from "../../core/operations/open/request.ts";
import { Access } from "../../security/access-mask.ts";
import { Attribute } from "../../wire/attributes.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { type Command, emptyReply } from "../command.ts";
import { withPath } from "../opening.ts";
import { forEachMatch } from "../wildcards.ts";

const FOR_DELETE = {
  desiredAccess: Access.DELETE,
  shareAccess: ShareAccess.NONE,
  options: CreateOption.NON_DIRECTORY_FILE,
};

/** DELETE (MS-CIFS 2.2.4.7): one file, or all that match. Never a folder. */
export const deleteFiles: Command = {
  needs: "diskTree",
  wordCounts: [1],
  async run(request) {
    const searchAttributes = request.words.u16() & (Attribute.HIDDEN | Attribute.SYSTEM);
    const pattern = request.strings.readPath(request.bytes);
    await forEachMatch(request, pattern, searchAttributes, (path) =>
      path.endsWith("\\")
        ? withPath(request, { path, desiredAccess: Access.READ_ATTRIBUTES, shareAccess: ShareAccess.ALL }, refuseFolder)
        : withPath(request, { path, searchAttributes, ...FOR_DELETE }, (ofile) =>
            request.core.deleter.setPending(ofile, true, request.exchange),
          ),
    );
    return emptyReply;
  },
};

/** Only a folder opens under a name that ends in a backslash. It is opened first, as it may be missing. */
function refuseFolder(): never {
  throw new SmbError(Status.FILE_IS_A_DIRECTORY);
}

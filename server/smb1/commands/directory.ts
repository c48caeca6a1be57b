import { CreateOption, Disposition } from "../../core/operations/open/request.ts";
import { Access } from "../../security/access-mask.ts";
import { hasStatus, SmbError, Status } from "../../wire/status.ts";
import { type Command, emptyReply } from "../command.ts";
import { decodeOptionalFeaList, type Eas } from "../ea-lists.ts";
import { Flags2 } from "../header.ts";
import { withPath } from "../opening.ts";
import { refuseDot } from "../paths.ts";
import type { Request } from "../request.ts";
import { NO_EA_ERROR, ONLY_EA_ERROR, type Subcommand } from "../transaction/transaction.ts";

const options = CreateOption.DIRECTORY_FILE;

/** CREATE_DIRECTORY (MS-CIFS 2.2.4.1). */
export const createDirectory = onPath(makeDirectory);

/** TRANS2_CREATE_DIRECTORY (MS-CIFS 2.2.6.14). */
export const createDirectory2: Subcommand = {
  needs: "diskTree",
  eaError: ONLY_EA_ERROR,
  async run({ request, parameters, data }) {
    await makeDirectory(request, request.strings.read(parameters.skip(4)), decodeOptionalFeaList(data));
    return { parameters: NO_EA_ERROR };
  },
};

/** DELETE_DIRECTORY (MS-CIFS 2.2.4.2). */
export const deleteDirectory = onPath((request, path) =>
  withPath(request, { path, desiredAccess: Access.DELETE, options }, (ofile) =>
    request.core.deleter.setPending(ofile, true, request.exchange),
  ),
);

/** CHECK_DIRECTORY (MS-CIFS 2.2.4.17). DOS knows only one way for it to fail: a bad path. */
export const checkDirectory = onPath(async (request, path) => {
  try {
    refuseDot(path);
    await withPath(request, { path, desiredAccess: Access.READ_ATTRIBUTES, options }, () => undefined);
  } catch (error) {
    const bad = hasStatus(error, Status.OBJECT_NAME_NOT_FOUND, Status.OBJECT_NAME_INVALID);
    throw bad && !(request.header.flags2 & Flags2.NT_STATUS) ? new SmbError(Status.OBJECT_PATH_NOT_FOUND) : error;
  }
});

function makeDirectory(request: Request, path: string, eas?: Eas): Promise<void> {
  const wanted = { path, desiredAccess: Access.READ_ATTRIBUTES, disposition: Disposition.CREATE, options, eas };
  return withPath(request, wanted, () => undefined);
}

function onPath(work: (request: Request, path: string) => Promise<void>): Command {
  return {
    needs: "diskTree",
    wordCounts: [0],
    async run(request) {
      await work(request, request.strings.readPath(request.bytes));
      return emptyReply;
    },
  };
}

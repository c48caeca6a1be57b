/** The subcommands of the three transactions (MS-CIFS 2.2.2.2). */
import { Com } from "../codes.ts";
import { createDirectory2 } from "../commands/directory.ts";
import { findFirst2, findNext2 } from "../commands/find2.ts";
import { getDfsReferral, ioctl } from "../commands/ioctl.ts";
import { notifyChange } from "../commands/notify.ts";
import { ntTransactCreate } from "../commands/nt-create.ts";
import { open2 } from "../commands/open.ts";
import { lanman, queryPipeState, setPipeState, transactPipe, waitForPipe } from "../commands/pipe.ts";
import { queryFile, queryPath } from "../commands/query-file.ts";
import { queryFs } from "../commands/query-fs.ts";
import { querySecurity, setSecurityDescriptor } from "../commands/security.ts";
import { setFile, setPath } from "../commands/set-file.ts";
import type { Family } from "./transaction.ts";

export const transaction: Family = {
  code: Com.TRANSACTION,
  prefix: "TRANS",
  subcommands: new Map([
    [undefined, ["RAP", lanman]],
    [0x01, ["SET_NMPIPE_STATE", setPipeState]],
    [0x21, ["QUERY_NMPIPE_STATE", queryPipeState]],
    [0x26, ["TRANSACT_NMPIPE", transactPipe]],
    [0x53, ["WAIT_NMPIPE", waitForPipe]],
  ]),
};

export const transaction2: Family = {
  code: Com.TRANSACTION2,
  prefix: "TRANS2",
  subcommands: new Map([
    [0x00, ["OPEN2", open2]],
    [0x01, ["FIND_FIRST2", findFirst2]],
    [0x02, ["FIND_NEXT2", findNext2]],
    [0x03, ["QUERY_FS_INFORMATION", queryFs]],
    [0x05, ["QUERY_PATH_INFORMATION", queryPath]],
    [0x06, ["SET_PATH_INFORMATION", setPath]],
    [0x07, ["QUERY_FILE_INFORMATION", queryFile]],
    [0x08, ["SET_FILE_INFORMATION", setFile]],
    [0x0d, ["CREATE_DIRECTORY", createDirectory2]],
    [0x10, ["GET_DFS_REFERRAL", getDfsReferral]],
  ]),
};

export const ntTransact: Family = {
  code: Com.NT_TRANSACT,
  prefix: "NT_TRANSACT",
  subcommands: new Map([
    [0x01, ["CREATE", ntTransactCreate]],
    [0x02, ["IOCTL", ioctl]],
    [0x03, ["SET_SECURITY_DESC", setSecurityDescriptor]],
    [0x04, ["NOTIFY_CHANGE", notifyChange]],
    [0x06, ["QUERY_SECURITY_DESC", querySecurity]],
  ]),
};

import { Com } from "./codes.ts";
import type { Command } from "./command.ts";
import { close, closePrintFile, flush, processExit } from "./commands/close.ts";
import { create, createNew, createTemporary } from "./commands/create.ts";
import { deleteFiles } from "./commands/delete.ts";
import { checkDirectory, createDirectory, deleteDirectory } from "./commands/directory.ts";
import { echo } from "./commands/echo.ts";
import { findClose2 } from "./commands/find2.ts";
import { queryInformation, queryInformation2, setInformation, setInformation2 } from "./commands/information.ts";
import { lockByteRange, unlockByteRange } from "./commands/lock.ts";
import { lockingAndx } from "./commands/locking-andx.ts";
import { negotiate } from "./commands/negotiate.ts";
import { ntCancel } from "./commands/nt-cancel.ts";
import { ntCreateAndx } from "./commands/nt-create.ts";
import { open, openAndx } from "./commands/open.ts";
import { queryInformationDisk } from "./commands/query-fs.ts";
import { lockAndRead, read, readAndx } from "./commands/read.ts";
import { ntRename, renameFiles } from "./commands/rename.ts";
import { findClose, findUnique, search } from "./commands/search.ts";
import { seek } from "./commands/seek.ts";
import { logoffAndx, sessionSetupAndx } from "./commands/session-setup.ts";
import { treeConnect, treeConnectAndx, treeDisconnect } from "./commands/tree-connect.ts";
import { write, writeAndUnlock, writeAndx } from "./commands/write.ts";
import { writeAndClose } from "./commands/write-and-close.ts";
import { primary, secondary } from "./transaction/requests.ts";
import { ntTransact, transaction, transaction2 } from "./transaction/table.ts";

export type TableEntry = Command & { readonly name: string };

const byName: Record<Exclude<keyof typeof Com, "NO_ANDX_COMMAND">, Command> = {
  NEGOTIATE: negotiate,
  SESSION_SETUP_ANDX: sessionSetupAndx,
  LOGOFF_ANDX: logoffAndx,
  TREE_CONNECT: treeConnect,
  TREE_CONNECT_ANDX: treeConnectAndx,
  TREE_DISCONNECT: treeDisconnect,
  PROCESS_EXIT: processExit,
  ECHO: echo,
  NT_CANCEL: ntCancel,

  OPEN: open,
  OPEN_ANDX: openAndx,
  CREATE: create,
  CREATE_NEW: createNew,
  CREATE_TEMPORARY: createTemporary,
  NT_CREATE_ANDX: ntCreateAndx,
  CLOSE: close,
  CLOSE_PRINT_FILE: closePrintFile,

  READ: read,
  READ_ANDX: readAndx,
  LOCK_AND_READ: lockAndRead,
  WRITE: write,
  WRITE_ANDX: writeAndx,
  WRITE_AND_UNLOCK: writeAndUnlock,
  WRITE_AND_CLOSE: writeAndClose,
  FLUSH: flush,
  SEEK: seek,
  LOCK_BYTE_RANGE: lockByteRange,
  UNLOCK_BYTE_RANGE: unlockByteRange,
  LOCKING_ANDX: lockingAndx,

  CREATE_DIRECTORY: createDirectory,
  DELETE_DIRECTORY: deleteDirectory,
  CHECK_DIRECTORY: checkDirectory,
  DELETE: deleteFiles,
  RENAME: renameFiles,
  NT_RENAME: ntRename,
  QUERY_INFORMATION: queryInformation,
  QUERY_INFORMATION2: queryInformation2,
  SET_INFORMATION: setInformation,
  SET_INFORMATION2: setInformation2,
  QUERY_INFORMATION_DISK: queryInformationDisk,

  SEARCH: search,
  FIND: search,
  FIND_UNIQUE: findUnique,
  FIND_CLOSE: findClose,
  FIND_CLOSE2: findClose2,

  TRANSACTION: primary(transaction),
  TRANSACTION_SECONDARY: secondary(transaction),
  TRANSACTION2: primary(transaction2),
  TRANSACTION2_SECONDARY: secondary(transaction2),
  NT_TRANSACT: primary(ntTransact),
  NT_TRANSACT_SECONDARY: secondary(ntTransact),
};

export const commands: ReadonlyMap<number, TableEntry> = new Map(
  Object.entries(byName).map(([name, command]) => [Com[name as keyof typeof byName], { ...command, name }]),
);

/** Linux's constants. Those that differ between architectures come from Node or the addon. */
import { constants as fs } from "node:fs";
import { constants as os } from "node:os";
import { addon } from "./addon.ts";

export const { O_RDONLY, O_WRONLY, O_RDWR, O_CREAT, O_EXCL, O_DIRECTORY, O_NOFOLLOW, W_OK, R_OK, X_OK } = fs;
export const { S_IFMT, S_IFREG, S_IFDIR, S_IFLNK } = fs;
export const O_PATH: number = addon.O_PATH;
export const O_TMPFILE = 0o20000000 | O_DIRECTORY;
export const Errno = os.errno;

export const AT_REMOVEDIR = 0x200;
export const RENAME_NOREPLACE = 1;
export const RWF_DSYNC = 0x02;
export const FALLOC_FL_KEEP_SIZE = 1;
export const FALLOC_FL_PUNCH_HOLE = 2;
export const Seek = { SET: 0, DATA: 3, HOLE: 4 } as const;
export const UTIME_NOW = 2 ** 30 - 1;
export const UTIME_OMIT = 2 ** 30 - 2;
export const DT_DIR = 4;
export const S_ISVTX = 0o1000;
export const ST_RDONLY = 1;
export const StatxAttribute = { IMMUTABLE: 0x10, APPEND: 0x20, MOUNT_ROOT: 0x2000 } as const;
export const Fcntl = { OFD_GETLK: 36, OFD_SETLK: 37 } as const;
export const LockType = { RDLCK: 0, WRLCK: 1, UNLCK: 2 } as const;

export const Inotify = {
  MODIFY: 0x002,
  ATTRIB: 0x004,
  MOVED_FROM: 0x040,
  MOVED_TO: 0x080,
  CREATE: 0x100,
  DELETE: 0x200,
  Q_OVERFLOW: 0x4000,
  IGNORED: 0x8000,
  EXCL_UNLINK: 0x04000000,
  MASK_ADD: 0x20000000,
  ISDIR: 0x40000000,
} as const;

/** The operations of operations.c, with their arguments. `Fd` may be the step of the same job that opens it. */
export interface Operations {
  openAbsolute: [path: string, flags: number];
  open: [folder: Fd, path: string, flags: number, mode: number];
  reopen: [fd: Fd, flags: number];
  close: [fd: Fd];
  examine: [fd: Fd, record: Room, longestValue: number, how: number];
  examineNames: [folder: Fd, names: string, longestValue: number, how: number];
  read: [fd: Fd, offset: number];
  write: [fd: Fd, offset: number, flags: number];
  readNow: [fd: Fd];
  readDirectory: [fd: Fd, start: number, length: number];
  seek: [fd: Fd, high: number, low: number, whence: number];
  truncate: [fd: Fd, size: number];
  allocate: [fd: Fd, mode: number, offset: number, length: number];
  sync: [fd: Fd];
  copyRange: [from: Fd, fromOffset: number, to: Fd, toOffset: number, length: number];
  clone: [from: Fd, to: Fd];
  setTimes: [fd: Fd, accessSeconds: number, accessNanoseconds: number, writeSeconds: number, writeNanoseconds: number];
  lock: [fd: Fd, command: number, type: number, range: Buffer];
  getXattr: [fd: Fd, name: string];
  setXattr: [fd: Fd, name: string, value: Buffer];
  removeXattr: [fd: Fd, name: string];
  makeDirectory: [folder: Fd, name: string, mode: number];
  unlink: [folder: Fd, name: string, flags: number];
  rename: [fromFolder: Fd, from: string, toFolder: Fd, to: string, flags: number];
  link: [fd: Fd, folder: Fd, name: string];
  readLink: [folder: Fd, name: string, target: Room];
  access: [fd: Fd, mode: number];
  expectInode: [folder: Fd, name: string, high: number, low: number];
  statFs: [fd: Fd, fields: Room];
  subvolumeInfo: [fd: Fd, info: Room];
  trimMemory: [];
  watchInit: [];
  watchAdd: [watcher: Fd, fd: Fd, mask: number];
  watchRemove: [watcher: Fd, watch: number];
  waitReadable: [fd: Fd];
  setSocketOption: [fd: Fd, level: number, option: number, value: number];
  bootTime: [];
  makeKillTimer: [];
  setTimer: [timer: number, bootTime: number];
  aead: [mode: number, direction: number, key: Bytes, nonce: Bytes, associated: Bytes, tag: Bytes];
  cmac: [key: Bytes, tag: Room];
}

/** A step of a job: -1 for the first, -2 for the second. */
export type Step = number;
export type Fd = number;

/** Space in a job's arena for a call to fill. */
export interface Room {
  readonly offset: number;
  readonly length: number;
}

type Bytes = Buffer | Room;

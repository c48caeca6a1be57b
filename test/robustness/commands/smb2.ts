/** One valid request of each kind that changes or reveals something. The access test sends them; the fuzzer alters them. */
import { FileClass } from "../../../server/fscc/file-class.ts";
import { Fsctl } from "../../../server/fscc/fsctl.ts";
import { Writer } from "../../../server/wire/writer.ts";
import { Disposition, LockFlag, requests, type Smb2Tree } from "../../support/smb2-client.ts";
import { controls, descriptor, eas, MAXIMUM_ALLOWED, queries, settings } from "./scene.ts";

export type Smb2Handles = Record<"file" | "folder" | "source" | "resumeKey", Buffer>;
export type Smb2Case = [name: string, changes: boolean, build: (handles: Smb2Handles) => requests.RawRequest];

export async function openSmb2Handles(tree: Smb2Tree): Promise<Smb2Handles> {
  const open = async (path: string) => (await tree.create(path, { access: MAXIMUM_ALLOWED })).id;
  const [file, folder, source] = [
    await open("file"),
    (await tree.create("", { access: READ_DATA })).id,
    await open("other"),
  ];
  return { file, folder, source, resumeKey: (await tree.ioctl(source, Fsctl.SRV_REQUEST_RESUME_KEY)).subarray(0, 24) };
}

const [READ_DATA, DIRECTORY, DELETE_ON_CLOSE, BACKUP_INTENT] = [1, 1, 0x1000, 0x4000];
const create = (path: string, options: requests.CreateOptions) => () =>
  requests.create(path, { access: READ_DATA, ...options });
const chunk = (key: Buffer) => new Writer().bytes(key).u32(1).u32(0).u64(0).u64(0).u32(5).u32(0).finish();
const newName = new Writer().zeros(16).u32(6).utf16("new").finish();

export const smb2Cases: Smb2Case[] = [
  ["CREATE a file", true, create("new", { disposition: Disposition.CREATE })],
  ["CREATE if missing", true, create("new", { disposition: Disposition.OPEN_IF })],
  ["CREATE a folder", true, create("new", { disposition: Disposition.CREATE, options: DIRECTORY })],
  ["CREATE a stream", true, create("other:new", { disposition: Disposition.OPEN_IF })],
  [
    "CREATE with an ACL and attributes",
    true,
    create("new", {
      disposition: Disposition.CREATE,
      contexts: [
        ["SecD", descriptor],
        ["ExtA", eas],
      ],
    }),
  ],
  ["CREATE to overwrite", true, create("other", { disposition: Disposition.OVERWRITE })],
  [
    "CREATE to overwrite, for a backup",
    true,
    create("other", { disposition: Disposition.OVERWRITE_IF, options: BACKUP_INTENT }),
  ],
  ["CREATE to supersede", true, create("other", { disposition: Disposition.SUPERSEDE })],
  ["CREATE to delete on close", true, create("empty", { access: MAXIMUM_ALLOWED | 0x10000, options: DELETE_ON_CLOSE })],
  ["CREATE to read", false, create("other", {})],
  ["WRITE", true, ({ file }) => requests.write(file, "changed")],
  ["READ", false, ({ file }) => requests.read(file, 0, 100)],
  ["FLUSH", true, ({ file }) => requests.flush(file)],
  ["TREE_DISCONNECT", false, () => requests.treeDisconnect()],
  ["CLOSE", false, ({ file }) => requests.close(file, 1)],
  [
    "LOCK",
    false,
    ({ file }) => requests.lock(file, [{ offset: 0, length: 1, flags: LockFlag.SHARED | LockFlag.FAIL_IMMEDIATELY }]),
  ],
  ["QUERY_DIRECTORY", false, ({ folder }) => requests.queryDirectory(folder)],
  ["CHANGE_NOTIFY", false, ({ folder }) => requests.changeNotify(folder)],
  ["QUERY_INFO of the volume", false, ({ file }) => requests.queryInfo(file, 7, { type: 2 })],
  ["QUERY_INFO of the ACL", false, ({ file }) => requests.queryInfo(file, 0, { type: 3, additional: 7 })],
  ...queries.map(
    ([name, code]): Smb2Case => [`QUERY_INFO ${name}`, false, ({ file }) => requests.queryInfo(file, code)],
  ),
  ...Object.entries(settings).map(
    ([name, data]): Smb2Case => [`SET_INFO ${name}`, true, ({ file }) => requests.setInfo(file, FileClass[name], data)],
  ),
  ["SET_INFO RENAME", true, ({ file }) => requests.rename(file, "new")],
  ["SET_INFO LINK", true, ({ file }) => requests.setInfo(file, FileClass.LINK, newName)],
  ["SET_INFO of the owner", true, ({ file }) => requests.setInfo(file, 0, descriptor, { type: 3, additional: 1 })],
  ["SET_INFO of the ACL", true, ({ file }) => requests.setInfo(file, 0, descriptor, { type: 3, additional: 4 })],
  ...controls.map(
    ([name, code, input, changes]): Smb2Case => [
      `IOCTL ${name}`,
      changes,
      ({ file }) => requests.ioctl(file, code, input),
    ],
  ),
  ["IOCTL COPYCHUNK", true, ({ file, resumeKey }) => requests.ioctl(file, Fsctl.SRV_COPYCHUNK, chunk(resumeKey))],
  [
    "IOCTL COPYCHUNK_WRITE",
    true,
    ({ file, resumeKey }) => requests.ioctl(file, Fsctl.SRV_COPYCHUNK_WRITE, chunk(resumeKey)),
  ],
];

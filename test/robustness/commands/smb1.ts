/** The same for SMB1 (MS-CIFS 2.2.4 to 2.2.7). */
import { FileClass } from "../../../server/fscc/file-class.ts";
import { Access } from "../../../server/security/access-mask.ts";
import { Com } from "../../../server/smb1/codes.ts";
import { PASSTHROUGH } from "../../../server/smb1/levels.ts";
import { Writer } from "../../../server/wire/writer.ts";
import {
  andx,
  block,
  feaList,
  findFirst,
  geaList,
  locking,
  openFile,
  type Smb1Client,
} from "../../support/smb1-client.ts";
import { controls, descriptor, HIDDEN, MAXIMUM_ALLOWED, queries, settings } from "./scene.ts";

export type Smb1Handles = Record<"fid" | "folder" | "search", number>;
export type Smb1Case = [name: string, changes: boolean, command: number, body: Buffer];

export async function openSmb1Handles(client: Smb1Client): Promise<Smb1Handles> {
  const open = async (path: string, access: number) => (await openFile(client, path, { access })).fid;
  return {
    fid: await open("file", MAXIMUM_ALLOWED),
    folder: await open("", Access.LIST_DIRECTORY),
    search: (await findFirst(client, "\\*", { count: 1 })).id,
  };
}

const NONE: Buffer = Buffer.alloc(0);
const [ANY_KIND, YEAR_2001, DENY_NONE, TRUNCATE, CREATE_IF_MISSING, HARD_LINK] = [
  0x16, 978_307_200, 0x40, 2, 0x10, 0x103,
];
const w = () => new Writer();
const dataBlock = w().u8(1).u16(3).bytes(Buffer.from("new")).finish();

export function transaction2(subcommand: number, parameters: Writer, data = NONE) {
  const words = w().u16(parameters.length).u16(data.length).u16(64).u16(4096).zeros(10);
  words
    .u16(parameters.length)
    .u16(68)
    .u16(data.length)
    .u16(68 + parameters.length)
    .u16(1)
    .u16(subcommand);
  return [Com.TRANSACTION2, block(words, Buffer.concat([Buffer.alloc(3), parameters.finish(), data]))] as const;
}

function ntTransact(subcommand: number, setup: Writer, parameters = w(), data = NONE) {
  const at = 76 + setup.length;
  const words = w().zeros(3).u32(parameters.length).u32(data.length).u32(128).u32(4096);
  words
    .u32(parameters.length)
    .u32(at)
    .u32(data.length)
    .u32(at + parameters.length);
  words
    .u8(setup.length / 2)
    .u16(subcommand)
    .bytes(setup.finish());
  return [Com.NT_TRANSACT, block(words, Buffer.concat([Buffer.alloc(3), parameters.finish(), data]))] as const;
}

export function smb1Cases(client: Smb1Client, { fid, folder, search }: Smb1Handles): Smb1Case[] {
  const onPaths = (words: Writer, ...paths: string[]) => block(words, client.paths(...paths));
  const onFile = () => w().u16(fid);
  const transfer = () => onFile().u16(3).u32(0).u16(0);
  const openAndx = (path: string, action: number) =>
    block(andx().u16(0).u16(DENY_NONE).u16(ANY_KIND).zeros(6).u16(action).zeros(12), client.strings(NONE, path));
  const ntCreate = (path: string, disposition: number) =>
    block(
      andx().u8(0).u16(client.text(path).length).zeros(8).u32(1).zeros(12).u32(7).u32(disposition).u32(0).u32(2).u8(0),
      client.strings(NONE, path),
    );
  const listing = block(w().u16(10).u16(ANY_KIND), Buffer.concat([client.paths("\\*"), Buffer.of(5, 0, 0)]));
  const byPath = (level: number, path: string) => w().u16(level).u32(0).bytes(client.text(path));
  const newName = w().zeros(8).u32(6).utf16("new").finish();
  const named = { ...settings, RENAME: newName, LINK: newName };
  const ntCreateParameters = w()
    .zeros(8)
    .u32(1)
    .zeros(12)
    .u32(7)
    .u32(2)
    .u32(0)
    .u32(descriptor.length)
    .u32(0)
    .u32(6)
    .u32(2)
    .u16(0)
    .utf16("new");

  return [
    ["CREATE_DIRECTORY", true, Com.CREATE_DIRECTORY, onPaths(w(), "new")],
    ["DELETE_DIRECTORY", true, Com.DELETE_DIRECTORY, onPaths(w(), "empty")],
    ["CHECK_DIRECTORY", false, Com.CHECK_DIRECTORY, onPaths(w(), "empty")],
    ["CREATE", true, Com.CREATE, onPaths(w().zeros(6), "other")],
    ["CREATE_NEW", true, Com.CREATE_NEW, onPaths(w().zeros(6), "new")],
    ["CREATE_TEMPORARY", true, Com.CREATE_TEMPORARY, onPaths(w().zeros(6), "empty")],
    ["OPEN", false, Com.OPEN, onPaths(w().u16(DENY_NONE).u16(ANY_KIND), "other")],
    ["OPEN_ANDX to read", false, Com.OPEN_ANDX, openAndx("other", 1)],
    ["OPEN_ANDX to truncate", true, Com.OPEN_ANDX, openAndx("other", TRUNCATE)],
    ["OPEN_ANDX to create", true, Com.OPEN_ANDX, openAndx("new", CREATE_IF_MISSING)],
    ["NT_CREATE_ANDX to read", false, Com.NT_CREATE_ANDX, ntCreate("other", 1)],
    ["NT_CREATE_ANDX to create", true, Com.NT_CREATE_ANDX, ntCreate("new", 3)],
    ["NT_CREATE_ANDX to supersede", true, Com.NT_CREATE_ANDX, ntCreate("other", 0)],
    ["CLOSE with a time", true, Com.CLOSE, block(onFile().u32(YEAR_2001))],
    ["DELETE", true, Com.DELETE, onPaths(w().u16(ANY_KIND), "other")],
    ["DELETE by wildcard", true, Com.DELETE, onPaths(w().u16(0), "o*")],
    ["RENAME", true, Com.RENAME, onPaths(w().u16(ANY_KIND), "other", "new")],
    ["NT_RENAME", true, Com.NT_RENAME, onPaths(w().u16(ANY_KIND).u16(HARD_LINK).u32(0), "other", "new")],
    ["QUERY_INFORMATION", false, Com.QUERY_INFORMATION, onPaths(w(), "other")],
    ["QUERY_INFORMATION2", false, Com.QUERY_INFORMATION2, block(onFile())],
    ["QUERY_INFORMATION_DISK", false, Com.QUERY_INFORMATION_DISK, block()],
    ["SET_INFORMATION", true, Com.SET_INFORMATION, onPaths(w().u16(HIDDEN).u32(YEAR_2001).zeros(10), "other")],
    ["SET_INFORMATION2", true, Com.SET_INFORMATION2, block(onFile().zeros(8).u16(0x2a21).u16(1))],
    ["READ", false, Com.READ, block(transfer())],
    ["LOCK_AND_READ", false, Com.LOCK_AND_READ, block(transfer())],
    ["READ_ANDX", false, Com.READ_ANDX, block(andx().u16(fid).u32(0).u16(100).zeros(12))],
    ["SEEK", false, Com.SEEK, block(onFile().u16(2).u32(0))],
    ["WRITE", true, Com.WRITE, block(transfer(), dataBlock)],
    ["WRITE of nothing", true, Com.WRITE, block(onFile().zeros(8), Buffer.of(1, 0, 0))],
    ["WRITE_AND_UNLOCK", true, Com.WRITE_AND_UNLOCK, block(transfer(), dataBlock)],
    ["WRITE_AND_CLOSE", true, Com.WRITE_AND_CLOSE, block(onFile().u16(3).u32(0).u32(YEAR_2001), Buffer.from("\0new"))],
    ["WRITE_ANDX", true, Com.WRITE_ANDX, block(andx().u16(fid).zeros(14).u16(3).u16(64).u32(0), Buffer.from("\0new"))],
    ["LOCK_BYTE_RANGE", false, Com.LOCK_BYTE_RANGE, block(onFile().u32(1).u32(0))],
    ["LOCKING_ANDX", false, Com.LOCKING_ANDX, block(...locking(client, fid))],
    ["SEARCH", false, Com.SEARCH, listing],
    ["FIND", false, Com.FIND, listing],
    ["FIND_UNIQUE", false, Com.FIND_UNIQUE, listing],
    ["FIND_CLOSE2", false, Com.FIND_CLOSE2, block(w().u16(search))],
    [
      "OPEN2",
      true,
      ...transaction2(
        0,
        w().u16(0).u16(DENY_NONE).zeros(8).u16(CREATE_IF_MISSING).zeros(14).bytes(client.text("new")),
        feaList({ ONE: "1" }),
      ),
    ],
    [
      "FIND_FIRST2",
      false,
      ...transaction2(1, w().u16(ANY_KIND).u16(10).u16(2).u16(0x104).u32(0).bytes(client.text("\\*"))),
    ],
    ["FIND_NEXT2", false, ...transaction2(2, w().u16(search).u16(10).u16(0x104).u32(0).u16(8).bytes(client.text("")))],
    ["QUERY_FS_INFORMATION", false, ...transaction2(3, w().u16(0x103))],
    ["QUERY_PATH_INFORMATION of attributes", false, ...transaction2(5, byPath(3, "other"), geaList("ONE"))],
    ["SET_PATH_INFORMATION of attributes", true, ...transaction2(6, byPath(2, "other"), feaList({ ONE: "1" }))],
    ...queries.flatMap(([name, code]): Smb1Case[] => [
      [`QUERY_PATH_INFORMATION ${name}`, false, ...transaction2(5, byPath(PASSTHROUGH + code, "other"))],
      [`QUERY_FILE_INFORMATION ${name}`, false, ...transaction2(7, onFile().u16(PASSTHROUGH + code))],
    ]),
    ...Object.entries(named).flatMap(([name, data]): Smb1Case[] => [
      [`SET_PATH_INFORMATION ${name}`, true, ...transaction2(6, byPath(PASSTHROUGH + FileClass[name], "other"), data)],
      [
        `SET_FILE_INFORMATION ${name}`,
        true,
        ...transaction2(
          8,
          onFile()
            .u16(PASSTHROUGH + FileClass[name])
            .u16(0),
          data,
        ),
      ],
    ]),
    ["TRANS2_CREATE_DIRECTORY", true, ...transaction2(0x0d, w().u32(0).bytes(client.text("new")))],
    ["NT_TRANSACT_CREATE", true, ...ntTransact(1, w(), ntCreateParameters, descriptor)],
    ...controls.map(
      ([name, code, input, changes]): Smb1Case => [
        `IOCTL ${name}`,
        changes,
        ...ntTransact(2, w().u32(code).u16(fid).u16(1), w(), input),
      ],
    ),
    ["SET_SECURITY_DESC", true, ...ntTransact(3, w(), w().u32(fid).u32(4), descriptor)],
    ["NOTIFY_CHANGE", false, ...ntTransact(4, w().u32(0xfff).u16(folder).u16(0))],
    ["QUERY_SECURITY_DESC", false, ...ntTransact(6, w(), w().u32(fid).u32(7))],
  ];
}

/** What Explorer and Finder send, replayed, with tshark as an independent reader of our replies. */
import { randomBytes } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { describe, expect, onTestFinished, test } from "vitest";
import { FileClass } from "../../server/fscc/file-class.ts";
import { Fsctl } from "../../server/fscc/fsctl.ts";
import { Access, FILE_ALL_ACCESS } from "../../server/security/access-mask.ts";
import { userSid } from "../../server/security/token.ts";
import { fromUnix } from "../../server/wire/filetime.ts";
import { Status } from "../../server/wire/status.ts";
import { Writer } from "../../server/wire/writer.ts";
import { startCapture } from "../support/capture.ts";
import { serverForAll } from "../support/fixture.ts";
import { bind, call, LSARPC, SRVSVC, shareEnum, stubOf, WKSSVC } from "../support/rpc-client.ts";
import {
  connectShare,
  contexts,
  Disposition,
  LockFlag,
  RELATED_FILE,
  requests,
  statusOf,
} from "../support/smb2-client.ts";

const CREATE = { disposition: Disposition.CREATE };
const FOLDER = { access: Access.LIST_DIRECTORY | Access.READ_ATTRIBUTES, options: 1 };
const u64 = (value: number) => new Writer().u64(value).finish();
const server = serverForAll({ share: { comment: "Holiday photos" } });

/** The test fails if tshark finds a reply malformed. */
async function connect(share?: string) {
  const capture = await startCapture(server);
  const tree = await connectShare(capture, { share });
  onTestFinished(async () => {
    tree.client.disconnect();
    capture.close();
    expect(await capture.malformed()).toEqual([]);
  });
  return { tree, fields: capture.fields };
}

describe("Explorer", () => {
  test("is refused a DFS referral, and lists shares by WRITE and READ or by TRANSCEIVE", async () => {
    const { tree, fields } = await connect("IPC$");
    const referral = new Writer().u16(4).utf16("\\server\\share\0").finish();
    expect(await statusOf(tree.ioctl(RELATED_FILE, Fsctl.DFS_GET_REFERRALS, referral))).toBe("FS_DRIVER_REQUIRED");
    const workstation = await tree.create("wkssvc");
    await tree.ioctl(workstation, Fsctl.PIPE_TRANSCEIVE, bind(WKSSVC));
    await tree.ioctl(
      workstation,
      Fsctl.PIPE_TRANSCEIVE,
      call(0, (ndr) => ndr.string("\\\\server").u32(100)),
    );
    const pipe = await tree.create("srvsvc");
    await tree.queryInfo(pipe, FileClass.STANDARD);
    await tree.write(pipe, bind(SRVSVC));
    await tree.read(pipe, 0, 1024);
    await tree.ioctl(pipe, Fsctl.PIPE_TRANSCEIVE, shareEnum());
    await tree.write(
      pipe,
      call(16, (ndr) => ndr.u32(0).u32(6).u32(0).u32(6).bytes(Buffer.from("SHARE\0", "utf16le")).u32(1)),
    );
    await tree.read(pipe, 0, 1024);
    await tree.close(pipe);

    const wanted = [
      "dcerpc.cn_ack_result",
      "wkssvc.wkssvc_NetWkstaInfo100.domain_name",
      "srvsvc.srvsvc_NetShareInfo1.comment",
    ];
    expect((await fields("dcerpc", ...wanted)).map((row) => row.join(""))).toEqual([
      "0,2,3",
      "WORKGROUP",
      "0,2,3",
      "Holiday photos,Remote IPC",
      "Holiday photos",
    ]);
  });

  test("shows names in the Security tab", async () => {
    const { tree, fields } = await connect("IPC$");
    const pipe = await tree.create("lsarpc");
    const ask = async (request: Buffer) => stubOf(await tree.ioctl(pipe, Fsctl.PIPE_TRANSCEIVE, request));
    await ask(bind(LSARPC));
    const opened = await ask(
      call(130, (ndr) =>
        ndr.string("\\\\server").u32(24).bytes(Buffer.alloc(20)).u32(0x800).u32(1).u32(1).u32(1).u32(0),
      ),
    );
    const handle = opened.subarray(16, 36);
    const sids = [userSid("bob"), "S-1-1-0" as const];
    await ask(
      call(57, (ndr) =>
        ndr
          .bytes(handle)
          .structure(() => ndr.list(sids, (sid) => ndr.sid(sid)))
          .u32(0)
          .u32(0)
          .u16(1)
          .u32(0)
          .u32(0)
          .u32(2),
      ),
    );
    const named = await ask(
      call(68, (ndr) =>
        ndr
          .bytes(handle)
          .u32(1)
          .structure(() => ndr.u32(1).countedString("SERVER\\bob"))
          .u32(0)
          .u32(0)
          .u16(1)
          .u32(0)
          .u32(0)
          .u32(2),
      ),
    );
    expect(named.readUInt32LE(named.length - 4)).toBe(Status.SUCCESS);
    const [[names], [, found]] = await fields(
      "lsarpc.opnum == 57 || lsarpc.opnum == 68",
      "lsarpc.lsa.string",
      "dcerpc.nt.domain_sid",
    );
    expect(names).toMatch(/bob,Everyone$/);
    expect(found).toContain(userSid("bob"));
  });

  test("opens a folder and reads a file's properties", async () => {
    mkdirSync(server.path("Papers"));
    writeFileSync(server.path("Papers/Report.docx"), "12345");
    const { tree, fields } = await connect();
    const listing = requests.queryDirectory(RELATED_FILE);
    const browsed = await tree.compound([
      requests.create("papers", FOLDER),
      listing,
      listing,
      requests.close(RELATED_FILE),
    ]);
    expect(browsed.map(({ status }) => status)).toEqual([0, 0, Status.NO_MORE_FILES, 0]);
    const file = await tree.create("papers/REPORT.DOCX", {
      contexts: [
        contexts.durableV2(randomBytes(16)),
        contexts.maximalAccess(),
        contexts.onDiskId(),
        contexts.lease(randomBytes(16), 7, 0),
      ],
    });
    expect([...file.contexts.keys()].toSorted()).toEqual(["DH2Q", "MxAc", "QFid", "RqLs"]);
    for (const fileClass of [4, 5, 6, 7, 18, 21, 22, 34, 35]) await tree.queryInfo(file, fileClass);
    for (const fsClass of [1, 3, 4, 5, 7, 8, 11]) await tree.queryInfo(file, fsClass, { type: 2 });
    expect((await tree.queryInfo(file, FileClass.NORMALIZED_NAME)).toString("utf16le", 4)).toBe("Papers\\Report.docx");
    const security = { type: 3, additional: 7 };
    const tooSmall = await tree.send(requests.queryInfo(file, 0, { ...security, size: 0 }));
    await tree.queryInfo(file, 0, { ...security, size: tooSmall.body.readUInt32LE(8) });
    const rows = await fields("smb2.cmd == 16", "smb.stream_name", "smb.fs_name", "smb.volume.label", "nt.sid");
    expect(rows.flat().filter(Boolean)).toEqual([
      "::$DATA",
      "share",
      "NTFS",
      expect.stringMatching(`^${userSid("alice")},.*,S-1-1-0$`),
    ]);
  });

  test("copies a download in: the size, the data out of order, its zone, then the times", async () => {
    const { tree } = await connect();
    const file = await tree.create("setup.exe", { ...CREATE, contexts: [["AlSi", u64(8)]] });
    await tree.setInfo(file, FileClass.END_OF_FILE, u64(8));
    await Promise.all([tree.write(file, "5678", 4), tree.write(file, "1234", 0)]);
    const zone = await tree.create("setup.exe:Zone.Identifier", CREATE);
    await tree.write(zone, "ZoneId=3");
    await tree.close(zone);
    const time = fromUnix(1_000_000_000n);
    await tree.setInfo(file, FileClass.BASIC, new Writer().zeros(16).u64(time).u64(time).zeros(8).finish());
    await tree.close(file);
    expect(readFileSync(server.path("setup.exe"), "utf8")).toBe("12345678");
    expect(statSync(server.path("setup.exe")).mtimeMs).toBe(1_000_000_000_000);
    expect(String(await tree.read(await tree.create("setup.exe:zone.identifier:$DATA")))).toBe("ZoneId=3");
  });
});

test("Office saves through a temporary file, while a second user cannot write", async () => {
  mkdirSync(server.path("office"));
  writeFileSync(server.path("office/plan.docx"), "old");
  const { tree } = await connect();
  const editing = { access: Access.READ_DATA | Access.WRITE_DATA, shareAccess: 1 };
  const original = await tree.create("office/plan.docx", {
    ...editing,
    contexts: [contexts.lease(randomBytes(16), 1, 0)],
  });
  await tree.lock(original, [{ offset: 0x7ffffffe, length: 1, flags: LockFlag.EXCLUSIVE | LockFlag.FAIL_IMMEDIATELY }]);
  expect(await statusOf(tree.create("office/plan.docx", editing))).toBe("SHARING_VIOLATION");
  const temporary = await tree.create("office/~WRD0001.tmp", CREATE);
  await tree.write(temporary, "new");
  await tree.flush(temporary);
  await tree.close(original);
  const backup = await tree.create("office/plan.docx");
  const security = { type: 3, additional: 7 };
  await tree.setInfo(temporary, 0, await tree.queryInfo(backup, 0, security), security);
  await tree.ioctl(backup, Fsctl.CREATE_OR_GET_OBJECT_ID);
  await tree.rename(backup, "office/~WRL0002.tmp");
  await tree.rename(temporary, "office/plan.docx", true);
  await tree.setInfo(backup, FileClass.DISPOSITION, Buffer.of(1));
  await Promise.all([tree.close(backup), tree.close(temporary)]);
  expect(readdirSync(server.path("office"))).toEqual(["plan.docx"]);
  expect(readFileSync(server.path("office/plan.docx"), "utf8")).toBe("new");
});

describe("Finder", () => {
  const afpInfo = (finderInfo: string) =>
    Buffer.concat([Buffer.from("AFP\0\0\0\x01\0"), Buffer.alloc(8), Buffer.from(finderInfo)], 60);

  async function mount() {
    const { tree, fields } = await connect();
    const root = await tree.create("", {
      ...FOLDER,
      contexts: [["AAPL", new Writer().u64(1).u64(7).u64(15).finish()]],
    });
    const put = async (path: string, data: Buffer) => {
      const file = await tree.create(path, { disposition: Disposition.OVERWRITE_IF });
      await tree.write(file, data);
      await tree.close(file);
    };
    return { tree, fields, root, put };
  }

  test("gets Finder info, the resource fork's size and its access from the listing", async () => {
    const { tree, fields, root, put } = await mount();
    const fork = randomBytes(300_000);
    await put("letter:AFP_AfpInfo", afpInfo("TEXTttxt\x04\x0c"));
    await put("letter:AFP_Resource", fork);
    const [entry] = await tree.queryDirectory(root, "letter");
    expect(entry.readUInt32LE(64)).toBe(FILE_ALL_ACCESS);
    expect(entry.readUInt32LE(70)).toBe(fork.length);
    expect(entry.toString("latin1", 78, 88)).toBe("TEXTttxt\x04\x0c");
    expect(entry.readBigUInt64LE(96)).toBe(
      (await tree.queryInfo(await tree.create("letter"), FileClass.INTERNAL)).readBigUInt64LE(),
    );
    expect((await tree.read(await tree.create("letter:AFP_Resource"), 0, fork.length)).equals(fork)).toBe(true);
    expect(
      await fields(
        "smb2.aapl.model_string",
        "smb2.aapl.caps.supports_read_dir_addr",
        "smb2.aapl.volume_caps.supports_full_sync",
      ),
    ).toEqual([["1", "0"]]);
  });

  test("no longer sees a Mac stream that it has blanked", async () => {
    const { tree, put } = await mount();
    await put("plain:AFP_AfpInfo", afpInfo("TEXT"));
    await put("plain:AFP_Resource", Buffer.from("fork"));
    const file = await tree.create("plain");
    const listed = async () =>
      (await tree.queryInfo(file, FileClass.STREAM))
        .toString("utf16le")
        .match(/AFP_\w+/g)
        ?.toSorted();
    expect(await listed()).toEqual(["AFP_AfpInfo", "AFP_Resource"]);
    await put("plain:AFP_AfpInfo", afpInfo(""));
    await put("plain:AFP_Resource", Buffer.alloc(0));
    expect(await listed()).toBeUndefined();
  });

  test("opens names in either Unicode form, and with characters that Windows forbids", async () => {
    writeFileSync(server.path("cafe\u0301?"), "menu");
    const { tree } = await mount();
    expect(await tree.list("", "caf\u00e9\uf025")).toHaveLength(1);
    expect(String(await tree.read(await tree.create("caf\u00e9\uf025")))).toBe("menu");
  });
});

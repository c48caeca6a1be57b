import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { Com } from "../../server/smb1/codes.ts";
import { Writer } from "../../server/wire/writer.ts";
import { startCapture } from "../support/capture.ts";
import { serverForAll } from "../support/fixture.ts";
import { makeTempFolder } from "../support/process.ts";
import {
  connectSmb1,
  FIND_LEVELS,
  Find,
  feaList,
  findClose,
  findFirst,
  findNext,
  geaList,
  openFile,
  pathInformation,
  SMB1,
  search,
  Trans2,
  trans2,
  writeAndClose,
} from "../support/smb1-client.ts";
import { type SmbclientTarget, smbclient } from "../support/smbclient.ts";

/** tshark does not know the Mac level. At level 3 it forgets that a list's size counts itself, and reads 4 bytes late. */
const DECODED_LEVELS = FIND_LEVELS.filter((level) => level !== 3 && level !== 0x302);
const NAMES = ["a", "a long name.text", "ab.c"];
const FILE_LEVELS = [
  1, 2, 3, 4, 0x101, 0x102, 0x103, 0x104, 0x107, 0x108, 0x109, 0x10b, 1004, 1005, 1006, 1022, 1034, 1035,
];
const FS_LEVELS = [1, 2, 0x102, 0x103, 0x104, 0x105, 1001, 1003, 1007];
const folder = makeTempFolder();
const server = serverForAll({ server: SMB1, share: { guest: "ReadWrite" } });

beforeAll(() => {
  for (const name of NAMES) writeFileSync(server.path(name), name);
});

afterAll(() => rmSync(folder, { recursive: true }));

/** Runs `work` through a relay, and gives what tshark makes of each reply. */
async function decodedReplies(work: (target: SmbclientTarget) => Promise<void>) {
  const capture = await startCapture(server);
  await work(capture).finally(capture.close);
  const rows = await capture.fields("smb", "_ws.malformed", "smb.file", "_ws.col.Info", "smb.ff2_loi", "smb.qpi_loi");
  return rows.map(([malformed, files, info, findLevel, queryLevel]) => ({
    malformed,
    files,
    info,
    level: findLevel || queryLevel,
  }));
}

test("tshark decodes every find level, and the other information levels, in Unicode and in the code page", async () => {
  const replies = await decodedReplies(async (target) => {
    for (const unicode of [true, false]) {
      const client = await connectSmb1(target, { unicode });
      await pathInformation(client, Trans2.SET_PATH, "a", 2, { data: feaList({ COLOUR: "red" }) });
      const namesFor = (level: number) => (level === 3 ? geaList("COLOUR") : undefined);
      for (const level of DECODED_LEVELS) {
        for (const flags of [0, Find.RESUME_KEYS]) {
          const { id } = await findFirst(client, "\\*", { level, flags });
          await findNext(client, id, { level, flags, key: 1 });
          await findClose(client, id);
        }
      }
      for (const command of [Com.SEARCH, Com.FIND, Com.FIND_UNIQUE]) await search(client, "\\*.*", { command });
      for (const level of FILE_LEVELS)
        await pathInformation(client, Trans2.QUERY_PATH, "a", level, { data: namesFor(level) });
      for (const level of FS_LEVELS) await trans2(client, Trans2.QUERY_FS, new Writer().u16(level).finish());
      for (const flags of [0, 0x10])
        await writeAndClose(client, (await openFile(client, "a", { flags })).fid, "a", { long: flags > 0 });
      client.disconnect();
    }
  });
  expect(replies.filter(({ malformed, info }) => malformed || info.includes("Error"))).toEqual([]);

  const listings = replies.filter(({ info }) => info.includes("FIND_FIRST2, Files:"));
  expect(listings.map(({ files }) => files.split(",").sort())).toEqual(Array(DECODED_LEVELS.length * 4).fill(NAMES));
});

test("tshark decodes our replies to smbclient, in each dialect", async () => {
  const replies = await decodedReplies(async (target) => {
    writeFileSync(join(folder, "source"), "content");
    for (const dialect of ["NT1", "LANMAN2", "LANMAN1"]) {
      await smbclient(target, "mkdir d; cd d; put source; ls; get source; rename source b; del b; cd ..; rmdir d", {
        dialect,
        cwd: folder,
        user: dialect === "NT1" ? undefined : null,
      });
    }
  });
  expect(replies.filter(({ info }) => info.includes("Negotiate Protocol Response"))).toHaveLength(3);
  expect(replies.filter(({ malformed }) => malformed)).toEqual([]);
});

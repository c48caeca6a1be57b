import { statSync, truncateSync, utimesSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { Attribute } from "../../../../server/wire/attributes.ts";
import {
  FIND_LEVELS,
  Find,
  feaList,
  findFirst,
  findNext,
  geaList,
  pathInformation,
  putFile,
  setAttributes,
  SMB1,
  Trans2,
} from "../../../support/smb1-client.ts";
import { smb1Fixture } from "../fixture.ts";

const fixture = smb1Fixture({ server: { protocol: { ...SMB1.protocol, timeZone: "Asia/Tokyo", codePage: "cp850" } } });
const { connect, folder } = fixture;
const NAMES = ["a", "a long name.text", "ab.c", "søster.txt"];

describe.each([true, false])("with Unicode %s", (unicode) => {
  test.each(FIND_LEVELS)("level %d lists every name, and points at the last one", async (level) => {
    const client = await connect({ unicode, codePage: "cp850" });
    const { names, entries, ended, lastNameOffset } = await findFirst(client, `${folder(NAMES)}\\*`, { level });
    expect(names.toSorted()).toEqual(NAMES);
    expect(ended).toBe(true);
    expect(lastNameOffset).toBe(entries.at(-1).nameOffset);
  });

  test.each(FIND_LEVELS)(
    "at level %d a name ends in NUL, which counts only for OEM names from 0x101",
    async (level) => {
      const client = await connect({ unicode });
      const { entries, data } = await findFirst(client, `${folder(["abc"])}\\*`, { level });
      expect(entries[0].nameLength).toBe(unicode ? 6 : level > 3 ? 4 : 3);
      expect(data[entries[0].nameOffset + (unicode ? 6 : 3)]).toBe(0);
    },
  );

  test("the short name is UTF-16, and opens the file", async () => {
    const client = await connect({ unicode });
    const path = folder(["a long name.text"]);
    const [{ bytes }] = (await findFirst(client, `${path}\\*`)).entries;
    const short = bytes.toString("utf16le", 70, 70 + bytes[68]);
    expect(short).toMatch(/^A~\w{6}\.TEX$/);
    expect((await pathInformation(client, Trans2.QUERY_PATH, `${path}\\${short}`, 1)).data.readUInt32LE(12)).toBe(16);
  });
});

test.each([0, 4, 0x100, 0x107, 0x202, 0x301, 1001])("level %d is an invalid level", async (level) => {
  expect((await findFirst(await connect(), "*", { level })).status).toBe("INVALID_LEVEL");
});

test("level 1 has DOS times in the server's zone, and sizes that stop at 32 bits", async () => {
  const path = folder(["huge"]);
  const time = new Date("2021-03-04T20:06:08Z");
  truncateSync(fixture.server.path(path, "huge"), 2 ** 32 + 5);
  utimesSync(fixture.server.path(path, "huge"), time, time);
  const [{ bytes }] = (await findFirst(await connect(), `${path}\\*`, { level: 1 })).entries;
  expect(bytes.readUInt16LE(8)).toBe((41 << 9) | (3 << 5) | 5);
  expect(bytes.readUInt16LE(10)).toBe((5 << 11) | (6 << 5) | 4);
  expect(bytes.readUInt32LE(12)).toBe(0xffffffff);
});

test("a client without long names has only level 1, with 8.3 names", async () => {
  const client = await connect({ longNames: false, unicode: false });
  const pattern = `${folder(["a long name.text"])}\\*`;
  expect((await findFirst(client, pattern, { level: 1 })).names).toEqual([expect.stringMatching(/^A~\w{6}\.TEX$/)]);
  expect((await findFirst(client, pattern, { level: 0x104 })).status).toBe("INVALID_PARAMETER");
});

test("a name that the code page or the level cannot hold is listed by its short name", async () => {
  const oem = await findFirst(await connect({ unicode: false }), `${folder(["日本語.txt"])}\\*`);
  const long = await findFirst(await connect(), `${folder([`${"x".repeat(200)}.txt`])}\\*`, { level: 1 });
  expect([...oem.names, ...long.names]).toEqual([
    expect.stringMatching(/^_~\w{6}\.TXT$/),
    expect.stringMatching(/^X~\w{6}\.TXT$/),
  ]);
});

test("level 2 has the size of the extended attributes, and level 3 those that were asked for", async () => {
  const client = await connect();
  const path = `${folder(["a"])}\\a`;
  await pathInformation(client, Trans2.SET_PATH, path, 2, { data: feaList({ COLOUR: "red", SHAPE: "round" }) });
  const { data: size } = await pathInformation(client, Trans2.QUERY_PATH, path, 0x103);
  const [sized] = (await findFirst(client, path, { level: 2 })).entries;
  expect(sized.bytes.readUInt32LE(22)).toBeGreaterThan(0);
  expect(sized.bytes.readUInt32LE(22)).toBe(size.readUInt32LE());

  const [listed] = (await findFirst(client, path, { level: 3, data: geaList("SHAPE", "TASTE") })).entries;
  const expected = feaList({ SHAPE: "round", TASTE: "" });
  expect(listed.bytes.subarray(22, 22 + expected.length)).toEqual(expected);
});

test("a bad list of names says where its fault is", async () => {
  const client = await connect();
  const cut = geaList("GOOD", "LONGER");
  cut[10] = 200;
  expect(await findFirst(client, "*", { level: 3, data: cut })).toMatchObject({
    status: "EA_LIST_INCONSISTENT",
    eaErrorOffset: 10,
  });
  const invalid = { level: 3, data: geaList("AB", "A*") };
  expect(await findNext(client, 1, invalid)).toMatchObject({ status: "INVALID_EA_NAME", eaErrorOffset: 8 });
});

test("levels 0x105 and 0x106 have the file's id", async () => {
  const client = await connect();
  const path = folder(["a"]);
  const [full] = (await findFirst(client, `${path}\\*`, { level: 0x105 })).entries;
  const [both] = (await findFirst(client, `${path}\\*`, { level: 0x106 })).entries;
  const { ino } = statSync(fixture.server.path(path, "a"), { bigint: true });
  expect([full.bytes.readBigUInt64LE(72), both.bytes.readBigUInt64LE(96)]).toEqual([ino, ino]);
});

test("the Mac level has the Finder info and the size of the resource fork", async () => {
  const client = await connect();
  const path = `${folder(["photo"])}\\photo`;
  const finderInfo = Buffer.from("JPEGprvw".padEnd(32, "\x01"));
  await putFile(
    client,
    `${path}:AFP_AfpInfo`,
    Buffer.concat([Buffer.from("AFP\0\0\0\x01\0"), Buffer.alloc(8), finderInfo, Buffer.alloc(12)]),
  );
  await putFile(client, `${path}:AFP_Resource`, Buffer.alloc(1234, 1));
  const [{ bytes }] = (await findFirst(client, path, { level: 0x302 })).entries;
  expect([bytes.readUInt32LE(32), bytes.readUInt32LE(40)]).toEqual([5, 1234]);
  expect(bytes.subarray(76, 108)).toEqual(finderInfo);
});

test("the Mac level counts a folder's children, and ends with the file's id", async () => {
  const path = folder(["a", "b", "c"]);
  const client = await connect({ unicode: false });
  const [{ bytes, nameLength }] = (await findFirst(client, path, { level: 0x302, attributes: Attribute.DIRECTORY }))
    .entries;
  expect(bytes.readUInt16LE(70)).toBe(3);
  expect(bytes.readUInt32LE(138 + nameLength)).toBe(statSync(fixture.server.path(path)).ino % 2 ** 32);
});

test("a stream search gives each stream's name and size", async () => {
  const client = await connect();
  const path = `${folder(["a"])}\\a`;
  await putFile(client, `${path}:notes`, "four");

  const { data } = await pathInformation(client, Trans2.QUERY_PATH, path, 0x109);
  const second = data.subarray(data.readUInt32LE());
  expect([second.toString("utf16le", 24), second.readUInt32LE(8)]).toEqual([":notes:$DATA", 4]);
});

test.each(FIND_LEVELS)(
  "at level %d a resume key comes once, and before the entry only up to level 3",
  async (level) => {
    const client = await connect();
    const pattern = `${folder(["ab"])}\\*`;
    const plain = await findFirst(client, pattern, { level });
    const keyed = await findFirst(client, pattern, { level, flags: Find.RESUME_KEYS });
    expect(keyed.data.length - plain.data.length).toBe(level <= 3 ? 4 : 0);
    expect(keyed.entries[0].key).toBeGreaterThan(0);
  },
);

test("hidden, system and directory entries appear only when asked for", async () => {
  const client = await connect();
  const path = folder(["hidden", "plain", "system"]);
  await setAttributes(client, `${path}\\hidden`, Attribute.HIDDEN);
  await setAttributes(client, `${path}\\system`, Attribute.SYSTEM);
  const list = async (attributes) => (await findFirst(client, `${path}\\*`, { attributes })).names.toSorted();
  expect(await list(0)).toEqual(["plain"]);
  expect(await list(Attribute.HIDDEN)).toEqual(["hidden", "plain"]);
  expect(await list(Attribute.SYSTEM)).toEqual(["plain", "system"]);
  expect(await list(Attribute.DIRECTORY)).toEqual([".", "..", "plain"]);
});

test("a pattern from before NT means what it did in DOS", async () => {
  const path = folder(["a", "ab.c", "abcd.c"]);
  const old = await connect({ dialects: ["LM1.2X002"], unicode: false });
  expect((await findFirst(old, `${path}\\???.?`, { level: 1 })).names.toSorted()).toEqual(["a", "ab.c"]);
  expect((await findFirst(old, `${path}\\*.`, { level: 1 })).names).toEqual(["a"]);
  expect((await findFirst(await connect(), `${path}\\???.?`)).status).toBe("NO_SUCH_FILE");
});

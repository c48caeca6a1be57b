import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Com } from "../../../server/smb1/codes.ts";
import { Writer } from "../../../server/wire/writer.ts";
import {
  andx,
  block,
  closeFile,
  feaList,
  findFirst,
  openFile,
  pathInformation,
  search,
  Trans2,
} from "../../support/smb1-client.ts";
import { smb1Fixture } from "./fixture.ts";

const fixture = smb1Fixture();
const text = (value: string) => Buffer.from(value, "latin1");
const closing = (fid: number, count: number) => new Writer().u16(fid).u16(count).u32(0).u32(0);
const writing = (fid: number, count: number) => new Writer().u16(fid).u16(count).u32(0).u16(0);
const writingAndx = (fid: number, count: number, at: number, chain = andx()) =>
  chain.u16(fid).zeros(14).u16(count).u16(at);
const transaction = (total: number, count: number, at: number) =>
  new Writer().u16(total).u16(0).u16(2).u16(0).zeros(10).u16(count).u16(at).u32(0).u16(1).u16(Trans2.SET_PATH);

test.each<[string, number, (fid: number) => Buffer]>([
  ["nothing after the header", Com.WRITE_AND_CLOSE, () => Buffer.alloc(0)],
  ["words that are cut short", Com.WRITE_AND_CLOSE, (fid) => block(closing(fid, 0)).subarray(0, 8)],
  ["no byte count", Com.WRITE_AND_CLOSE, (fid) => block(closing(fid, 0)).subarray(0, -2)],
  ["too many words", Com.WRITE_AND_CLOSE, (fid) => block(closing(fid, 1).u16(0), text("\0x"))],
  [
    "fewer bytes than its byte count",
    Com.WRITE_AND_CLOSE,
    (fid) => block(closing(fid, 3), text("\0xyz")).subarray(0, -1),
  ],
  ["less data than its count", Com.WRITE_AND_CLOSE, (fid) => block(closing(fid, 9), text("\0xyz"))],
  ["data with a count of 0", Com.WRITE_AND_CLOSE, (fid) => block(closing(fid, 0), text("\0xyz"))],
  [
    "bytes that no count covers",
    Com.WRITE_AND_CLOSE,
    (fid) => Buffer.concat([block(closing(fid, 1), text("\0x")), Buffer.alloc(500)]),
  ],
  ["two counts that differ", Com.WRITE, (fid) => block(writing(fid, 0), text("\x01\x02\0xy"))],
  ["a wrong buffer format", Com.WRITE, (fid) => block(writing(fid, 1), text("\x05\x01\0x"))],
  ["data past its end", Com.WRITE_ANDX, (fid) => block(writingAndx(fid, 9, 59), text("xyz"))],
  ["data in its header", Com.WRITE_ANDX, (fid) => block(writingAndx(fid, 3, 0), text("xyz"))],
  [
    "a chain that loops",
    Com.WRITE_ANDX,
    (fid) => block(writingAndx(fid, 3, 59, andx(Com.WRITE_ANDX, 32)), text("xyz")),
  ],
  [
    "a chain that leaves the message",
    Com.WRITE_ANDX,
    (fid) => block(writingAndx(fid, 3, 59, andx(Com.CLOSE, 900)), text("xyz")),
  ],
  ["parameters past its end", Com.TRANSACTION2, () => block(transaction(40, 40, 65), Buffer.alloc(8))],
  ["more parameters than their total", Com.TRANSACTION2, () => block(transaction(4, 8, 65), Buffer.alloc(8))],
  ["no transaction to go on with", Com.TRANSACTION2_SECONDARY, () => block(new Writer().zeros(18))],
  [
    "fewer ranges than its count",
    Com.LOCKING_ANDX,
    (fid) => block(andx().u16(fid).zeros(8).u16(500), Buffer.alloc(10)),
  ],
])("a message with %s is refused, and changes nothing", async (_, command, body) => {
  const client = await fixture.connect();
  const folder = fixture.folder(["content"]);
  const { fid } = await openFile(client, `${folder}\\content`);
  expect((await client.reply(client.send(command, body(fid)))).status).toBe("INVALID_PARAMETER");
  expect(await closeFile(client, fid)).toBe("SUCCESS");
  expect(readFileSync(fixture.server.path(folder, "content"), "utf8")).toBe("content");
});

test("pieces of a transaction that overlap are refused", async () => {
  const client = await fixture.connect();
  const mid = client.send(Com.TRANSACTION2, block(transaction(16, 8, 65), Buffer.alloc(8)));
  expect((await client.reply(mid)).status).toBe("SUCCESS");
  client.send(
    Com.TRANSACTION2_SECONDARY,
    block(new Writer().u16(16).u16(0).u16(8).u16(53).u16(4).zeros(8), Buffer.alloc(8)),
    mid,
  );
  expect(await client.reply(mid)).toMatchObject({ command: Com.TRANSACTION2, status: "INVALID_PARAMETER" });
});

test("an unknown command, session or tree has its DOS error", async () => {
  const client = await fixture.connect();
  expect((await client.request(0xfe)).status).toBe("2/22");
  client.tid++;
  expect((await client.request(Com.QUERY_INFORMATION_DISK)).status).toBe("2/5");
  client.uid++;
  expect((await client.request(Com.QUERY_INFORMATION_DISK)).status).toBe("2/91");
});

test("a second NEGOTIATE ends the connection", async () => {
  const client = await fixture.connect();
  await expect(client.request(Com.NEGOTIATE, undefined, text("\x02NT LM 0.12\0"))).rejects.toThrow("hung up");
});

test("a request that is cut short anywhere gets an error", async () => {
  const [client, recorder] = [await fixture.connect(), await fixture.connect()];
  const folder = fixture.folder(["a"]);
  await openFile(recorder, `${folder}\\new`);
  await findFirst(recorder, `${folder}\\*`);
  await search(recorder, `${folder}\\*.*`);
  await pathInformation(recorder, Trans2.SET_PATH, `${folder}\\a`, 2, { data: feaList({ A: "b" }) });
  const requests = recorder.traffic.filter(({ sent }) => sent).map(({ message }) => message);
  const deletion = block(new Writer().u16(0), client.paths(`${folder}\\a.bak`));
  for (const [command, body] of [
    ...requests.slice(1).map((it) => [it[4], it.subarray(32)] as const),
    [Com.DELETE, deletion] as const,
  ]) {
    for (let length = 0; length < body.length; length++) {
      expect((await client.reply(client.send(command, body.subarray(0, length)))).status).toBe("INVALID_PARAMETER");
    }
  }
  expect(readdirSync(fixture.server.path(folder)).sort()).toEqual(["a", "new"]);
  expect(fixture.server.logs().filter(({ level }) => level === "error")).toEqual([]);
});

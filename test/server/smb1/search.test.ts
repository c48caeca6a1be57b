import { expect, test } from "vitest";
import { Attribute } from "../../../server/wire/attributes.ts";
import { search } from "../../support/smb1-client.ts";
import { numbered, smb1Fixture } from "./fixture.ts";

const fixture = smb1Fixture({ shares: { Documents: {} } });
const { folder } = fixture;
const connect = (options = {}) =>
  fixture.connect({ dialects: ["LANMAN1.0"], unicode: false, ntStatus: false, longNames: false, ...options });

test("SEARCH gives 8.3 names in capitals, with their sizes", async () => {
  const { entries } = await search(await connect(), `${folder(["a long name.text", "short.txt"])}\\????????.???`);
  expect(entries.map(({ name, size }) => `${name} ${size}`).sort()).toEqual([
    expect.stringMatching(/^A~\w{6}\.TEX 16$/),
    "SHORT.TXT 9",
  ]);
});

test("SEARCH gives the share's name as the volume label", async () => {
  const { entries } = await search(await connect(), "\\*.*", { attributes: Attribute.VOLUME });
  expect(entries).toMatchObject([{ name: "DOCUMENT.S", attributes: Attribute.VOLUME }]);
});

test("SEARCH stops at the client's buffer, and ends with an empty reply", async () => {
  const client = await connect({ maxBuffer: 512 });
  const names: string[] = [];
  let page = await search(client, `${folder(numbered(40))}\\*.*`);
  for (; page.names.length > 0; page = await search(client, page.entries.at(-1).resume)) {
    expect(page.names.length).toBeLessThanOrEqual(10);
    names.push(...page.names);
  }
  expect(page.status).toBe("SUCCESS");
  expect(names.sort()).toEqual(numbered(40));
});

test("SEARCH resumes after any entry of a reply, and keeps the client's part of the key", async () => {
  const client = await connect();
  const { entries, names } = await search(client, `${folder(numbered(20))}\\*.*`, { count: 15 });
  for (const index of [9, 0, 13, 4]) {
    const resume = Buffer.concat([entries[index].resume.subarray(0, 17), Buffer.from("mine")]);
    const [next] = (await search(client, resume, { count: 1 })).entries;
    expect([next.name, next.resume.toString("latin1", 17)]).toEqual([names[index + 1], "mine"]);
  }
});

test("SEARCH for one name gives it once", async () => {
  const client = await connect();
  const { entries, names } = await search(client, `${folder(["ONE.TXT", "TWO.TXT"])}\\one.txt`);
  expect([names, (await search(client, entries[0].resume)).names]).toEqual([["ONE.TXT"], []]);
});

test("SEARCH tells no match from a parent that is a file", async () => {
  const client = await connect();
  const path = folder(["A"]);
  expect((await search(client, `${path}\\B*.*`)).status).toBe("1/18");
  expect((await search(client, `${path}\\A\\*.*`)).status).toBe("1/3");
});

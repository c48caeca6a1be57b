import { rmSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Com } from "../../../../server/smb1/codes.ts";
import { Writer } from "../../../../server/wire/writer.ts";
import { FIND_LEVELS, Find, findClose, findFirst, findNext, SMB1 } from "../../../support/smb1-client.ts";
import { numbered, smb1Fixture } from "../fixture.ts";

const fixture = smb1Fixture();
const { connect, folder } = fixture;

/** A search that has sent its first 5 of 20 entries, and the order of all. */
async function begun() {
  const client = await connect();
  const path = folder(numbered(20));
  const { names: order } = await findFirst(client, `${path}\\*`);
  return { client, path, order, ...(await findFirst(client, `${path}\\*`, { count: 5 })) };
}

test("a search goes on after the last name sent, whatever the key says", async () => {
  const { client, id, order, entries } = await begun();
  expect((await findNext(client, id, { name: order[4], key: entries[0].key })).names).toEqual(order.slice(5));
});

test("with another name, the resume key decides", async () => {
  const { client, id, order, entries } = await begun();
  expect((await findNext(client, id, { name: order[3], key: entries[1].key })).names).toEqual(order.slice(2));
});

test("without a key, a search goes on after the name, even one that has been deleted", async () => {
  const { client, id, order, path } = await begun();
  rmSync(fixture.server.path(path, order[2]));
  expect((await findNext(client, id, { name: order[2] })).names).toEqual(order.slice(3));
});

test("a search goes on after a name that it has not sent yet, or after the dots", async () => {
  const { client, id, order } = await begun();
  expect((await findNext(client, id, { name: order[11] })).names).toEqual(order.slice(12));
  expect((await findNext(client, id, { name: ".." })).names).toEqual(order);
});

test("with an unknown name, a search goes on from where it stopped", async () => {
  const { client, id, order } = await begun();
  expect((await findNext(client, id, { name: "never sent" })).names).toEqual(order.slice(5));
});

test("the continue flag overrides the name and the key", async () => {
  const { client, id, order, entries } = await begun();
  const { names } = await findNext(client, id, { flags: Find.CONTINUE, name: order[0], key: entries[0].key });
  expect(names).toEqual(order.slice(5));
});

test("a resume name may end in a single zero byte, as old Macs send it", async () => {
  const { client, id, order } = await begun();
  expect((await findNext(client, id, { name: client.text(order[1]).subarray(0, -1) })).names).toEqual(order.slice(2));
});

test("a count of 0 means 1", async () => {
  const client = await connect();
  const { id, names } = await findFirst(client, `${folder(numbered(3))}\\*`, { count: 0 });
  expect([names.length, (await findNext(client, id, { count: 0 })).names.length]).toEqual([1, 1]);
});

test("the reply that holds the last entry says that the search has ended", async () => {
  const { client, id } = await begun();
  expect((await findNext(client, id, { count: 14 })).ended).toBe(false);
  expect(await findNext(client, id, { count: 1 })).toMatchObject({ ended: true, names: [expect.any(String)] });
  expect(await findNext(client, id)).toMatchObject({ status: "SUCCESS", ended: true, names: [] });
});

test("a search closes after its request, or at its end, if the flags say so", async () => {
  const client = await connect();
  const pattern = `${folder(numbered(3))}\\*`;
  expect(await findClose(client, (await findFirst(client, pattern, { count: 1, flags: Find.CLOSE })).id)).toBe(
    "INVALID_HANDLE",
  );
  const { id } = await findFirst(client, pattern, { count: 1, flags: Find.CLOSE_AT_END });
  expect((await findNext(client, id, { flags: Find.CLOSE_AT_END })).names).toHaveLength(2);
  expect(await findClose(client, id)).toBe("INVALID_HANDLE");
  expect(await findClose(client, (await findFirst(client, pattern)).id)).toBe("SUCCESS");
});

test.each(FIND_LEVELS)(
  "at level %d the entry that does not fit opens the next reply, while files come and go",
  async (level) => {
    const client = await connect();
    const path = folder(numbered(30));
    const options = { level, maxData: 300, flags: Find.RESUME_KEYS };
    let page = await findFirst(client, `${path}\\*`, options);
    const { id } = page;
    const names = [...page.names];
    for (let round = 0; !page.ended; round++) {
      expect(page.data.length).toBeLessThanOrEqual(300);
      if (round < 5) writeFileSync(fixture.server.path(path, `new${round}`), "");
      const { name, key } = page.entries.at(-1);
      await client.request(Com.DELETE, new Writer().u16(0), client.paths(`${path}\\${name}`));
      page = await findNext(client, id, { ...options, name, key });
      names.push(...page.names);
    }
    expect(names.filter((name) => !name.startsWith("new")).sort()).toEqual(numbered(30));
  },
);

test("a reply with no room for one entry is an error, and loses none", async () => {
  const { client, id, order } = await begun();
  expect((await findNext(client, id, { maxData: 20 })).status).toBe("BUFFER_TOO_SMALL");
  expect((await findNext(client, id)).names).toEqual(order.slice(5));
});

test("a reply that is larger than the client's buffer comes in parts", async () => {
  const { names, parts } = await findFirst(await connect({ maxBuffer: 1024 }), `${folder(numbered(50))}\\*`);
  expect(names.toSorted()).toEqual(numbered(50));
  expect(parts.length).toBeGreaterThan(4);
  expect(Math.max(...parts.map(({ length }) => length))).toBeLessThanOrEqual(1024);
});

test("a request may come in parts", async () => {
  const { names } = await findFirst(await connect(), `${folder(["a", "b"])}\\a*`, { pieceSize: 5 });
  expect(names).toEqual(["a"]);
});

test("a reply stops at limits.maxFindEntries", async () => {
  await fixture.server.reload({ server: { ...SMB1, limits: { maxFindEntries: 7 } } });
  const { names, ended } = await findFirst(await connect(), `${folder(numbered(20))}\\*`);
  expect([names.length, ended]).toEqual([7, false]);
});

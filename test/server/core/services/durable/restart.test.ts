import { randomBytes } from "node:crypto";
import { appendFileSync, existsSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { useServer } from "../../../../support/fixture.ts";
import { until } from "../../../../support/process.ts";
import { bob } from "../../../../support/server.ts";
import {
  contexts,
  Disposition,
  Flag,
  LockFlag,
  parseCreate,
  requests,
  statusOf,
} from "../../../../support/smb2-client.ts";

const LOCK = [{ offset: 0, length: 10, flags: LockFlag.EXCLUSIVE | LockFlag.FAIL_IMMEDIATELY }];

describe.each([
  { how: "a planned stop", signal: "SIGTERM", persistent: false },
  { how: "a crash", signal: "SIGKILL", persistent: true },
])("across $how", ({ signal, persistent }) => {
  const fx = useServer({ share: { continuousAvailability: persistent } });
  const restart = () => fx.server.restart(signal);

  async function open(path, { state = 7, timeoutMs = 0, ...how } = {}) {
    const [guid, createGuid, key] = [randomBytes(16), randomBytes(16), randomBytes(16)];
    const lease = contexts.lease(key, state, 0);
    const tree = await fx.connect({ guid });
    const create = {
      disposition: Disposition.OPEN_IF,
      ...how,
      contexts: [lease, contexts.durableV2(createGuid, { persistent, timeoutMs })],
    };
    const file = await tree.create(path, create);
    const reclaim = async ({ name = path, ...who } = {}) => {
      const back = await fx.connect({ guid, ...who });
      return {
        tree: back,
        file: await back.create(name, { contexts: [lease, contexts.reconnectV2(file, createGuid, { persistent })] }),
      };
    };
    return { tree, file, key, guid, create, reclaim };
  }

  function stateFiles() {
    const parent = fx.server.path(".kubesmb");
    const folder = join(
      parent,
      readdirSync(parent).find((name) => name.startsWith("handles-")),
    );
    return readdirSync(folder).map((name) => join(folder, name));
  }

  test("a handle comes back with its lease, and goes on writing", async () => {
    const held = await open("lease");
    await held.tree.write(held.file, "before ");
    await restart();
    const { tree, file } = await held.reclaim();
    expect(file.contexts.get("RqLs").readUInt32LE(16)).toBe(7);
    await tree.write(file, "after", 7);
    await tree.close(file);
    expect(readFileSync(fx.server.path("lease"), "utf8")).toBe("before after");
  });

  test("its locks hold while it is away, and are its own again", async () => {
    const held = await open("locked", { state: 3 });
    await held.tree.lock(held.file, LOCK);
    await restart();
    const rival = await fx.connect({ user: bob });
    const theirs = await rival.create("locked");
    expect(await statusOf(rival.read(theirs, 0, 5))).toBe("FILE_LOCK_CONFLICT");
    expect(await statusOf(rival.lock(theirs, LOCK))).toBe("LOCK_NOT_GRANTED");
    const { tree, file } = await held.reclaim();
    await tree.lock(file, [{ ...LOCK[0], flags: LockFlag.UNLOCK }]);
    expect(await statusOf(rival.lock(theirs, LOCK))).toBe("SUCCESS");
    await tree.close(file);
  });

  test("a conflicting open waits for it, and then meets its share mode", async () => {
    const held = await open("exclusive", { shareAccess: 0 });
    await restart();
    const waiting = (await fx.connect({ user: bob })).send(requests.create("exclusive"));
    await waiting.interim;
    const { tree, file } = await held.reclaim();
    expect(await tree.client.nextBreak()).toMatchObject({ from: 7, to: 5 });
    await tree.acknowledgeLease(held.key, 5);
    expect(await statusOf(waiting)).toBe("SHARING_VIOLATION");
    await tree.close(file);
  });

  test("a conflicting open goes on once the handle has timed out", async () => {
    await open("abandoned", { shareAccess: 0, timeoutMs: 1000 });
    await restart();
    expect(await statusOf((await fx.connect({ user: bob })).create("abandoned"))).toBe("SUCCESS");
  });

  test("it keeps its new name and its pending delete", async () => {
    const held = await open("first name");
    await held.tree.rename(held.file, "second name");
    await held.tree.setInfo(held.file, 13, Buffer.of(1));
    await restart();
    expect(await statusOf((await fx.connect()).create("second name"))).toBe("DELETE_PENDING");
    const { tree, file } = await held.reclaim({ name: "second name" });
    await tree.close(file);
    expect(existsSync(fx.server.path("second name"))).toBe(false);
  });

  test("a delete on close waits for the close, through two restarts", async () => {
    const held = await open("temporary", { options: 0x1000 });
    await restart();
    await restart();
    const { tree, file } = await held.reclaim();
    expect(existsSync(fx.server.path("temporary"))).toBe(true);
    await tree.close(file);
    expect(existsSync(fx.server.path("temporary"))).toBe(false);
  });

  test("a create whose reply was missed can be sent again", async () => {
    const held = await open("replayed", { disposition: Disposition.CREATE });
    await restart();
    const tree = await fx.connect({ guid: held.guid });
    const file = parseCreate(
      await tree.call({ ...requests.create("replayed", held.create), flags: Flag.REPLAY_OPERATION }),
    );
    expect([file.id, file.action]).toEqual([held.file.id, held.file.action]);
    await tree.close(file);
  });

  test("only its own user can reclaim it, and a closed one stays closed", async () => {
    const held = await open("mine");
    await restart();
    expect(await statusOf(held.reclaim({ user: bob }))).toBe("ACCESS_DENIED");
    const { tree, file } = await held.reclaim();
    await tree.close(file);
    await fx.server.restart("SIGKILL");
    expect(await statusOf(held.reclaim())).toBe("OBJECT_NAME_NOT_FOUND");
  });

  test.each(["while the server is down", "before the client is back"])(
    "it is lost if the file is replaced %s",
    async (when) => {
      const held = await open(when, { options: 0x1000 });
      await fx.server.kill(signal);
      if (when.startsWith("before")) await fx.server.start();
      fx.put("replacement");
      renameSync(fx.server.path("replacement"), fx.server.path(when));
      if (when.startsWith("while")) await fx.server.start();
      expect(await statusOf(held.reclaim())).toBe("OBJECT_NAME_NOT_FOUND");
      expect(readFileSync(fx.server.path(when), "utf8")).toBe("replacement");
    },
  );

  test("its client is told if the file was changed meanwhile", async () => {
    fx.put("changed");
    const held = await open("changed", { access: 1, state: 3 });
    await fx.server.kill(signal);
    appendFileSync(fx.server.path("changed"), "more");
    await fx.server.start();
    const { tree, file } = await held.reclaim();
    expect(await tree.client.nextBreak()).toMatchObject({ to: 0 });
    await tree.close(file);
  });

  test.each([
    ["torn", "its checksum is wrong", (text) => text.slice(0, -20)],
    ["foreign", "it is not a kubesmb state file", () => "\u0000\u0001 something else"],
    [
      "another server's",
      "another server or share wrote it",
      (text) => text.replace(/"owner":"\w+"/, '"owner":"other"'),
    ],
    ["newer", "its version is 2", (text) => text.replace('"version":1', '"version":2')],
  ])("a state file that is %s is set aside with a warning", async (kind, warning, spoil) => {
    fx.put(kind);
    const held = await open(kind, { options: 0x1000 });
    await fx.server.kill(signal);
    const spoiled = stateFiles().filter((path) => !path.includes("set-aside"));
    for (const path of spoiled) writeFileSync(path, spoil(readFileSync(path, "utf8")));
    const printed = fx.server.output.length;
    await fx.server.start();
    await until("it warns", () => fx.server.output.slice(printed).includes(`was set aside: ${warning}`));
    expect(stateFiles().filter((path) => !path.includes("set-aside"))).toEqual([]);
    expect(await statusOf(held.reclaim())).toBe("OBJECT_NAME_NOT_FOUND");
    expect(readFileSync(fx.server.path(kind), "utf8")).toBe(kind);
  });
});

describe("a read-only share", () => {
  const fx = useServer({ share: { readOnly: true, continuousAvailability: true } });

  test("saves no handles", async () => {
    fx.put("file");
    const wanted = [contexts.lease(randomBytes(16), 7, 0), contexts.durableV2(randomBytes(16), { persistent: true })];
    const file = await (await fx.connect()).create("file", { access: 1, contexts: wanted });
    expect(file.contexts.get("DH2Q").readUInt32LE(4)).toBe(0);
    await fx.server.restart();
    expect(readdirSync(fx.server.root)).toEqual(["file"]);
  });
});

/** FUSE volumes, which behave as network ones do. `backing` is where another machine works, unseen by our kernel. */
import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { Errno } from "../../server/native/flags.ts";
import { DiskError, retryingStale } from "../../server/storage/errors.ts";
import { ACL, ACL_ELSEWHERE } from "../../server/storage/xattr-names.ts";
import { keepFor } from "../support/acls.ts";
import { mountMemory, mountRemote, mountSlow } from "../support/mounts.ts";
import { until } from "../support/process.ts";
import { alice, bob } from "../support/server.ts";
import { connectShare, Disposition, requests, statusOf } from "../support/smb2-client.ts";
import { setXattr } from "../support/volume.ts";
import { serve } from "./serve.ts";

const CREATE = { disposition: Disposition.CREATE };
const [DIRECTORY, DELETE_ON_CLOSE] = [1, 0x1000];
const [BASIC, DISPOSITION, ALLOCATION] = [4, 13, 19];
const [HIDDEN, SYSTEM] = [2, 4];

describe.for([mountRemote, mountSlow])("on %o", (mount) => {
  async function scene() {
    const backing = mountMemory("tmpfs");
    const served = await serve(mount(backing), { server: { log: { audit: true } } });
    return { ...served, behind: (path = "") => join(backing, path) };
  }

  test("a folder's delete succeeds, and is notified and audited", async () => {
    const { server, tree, behind } = await scene();
    const folder = await tree.create("folder", { ...CREATE, options: DIRECTORY });
    const news = tree.send(requests.changeNotify(await tree.create("", { access: 1 })));
    await news.interim;
    await tree.setInfo(folder, DISPOSITION, Buffer.of(1));
    expect(await statusOf(tree.close(folder))).toBe("SUCCESS");
    expect(fs.readdirSync(behind())).toEqual([]);
    expect((await news).body.subarray(12).toString("utf16le")).toBe("\x02\0\x0c\0folder");
    await server.printed(/"action":"delete".*"path":"folder"/);
  });

  test.for(["deleted", "replaced"])("the sidecar of a file that is %s goes", async (how) => {
    const { tree, behind } = await scene();
    const stream = await tree.create("file:large", CREATE);
    await tree.write(stream, randomBytes(60_000));
    await tree.close(stream);
    expect(fs.readdirSync(behind(".kubesmb/files"))).toHaveLength(1);
    if (how === "deleted") await tree.close(await tree.create("file", { options: DELETE_ON_CLOSE }));
    else await tree.rename(await tree.create("other", CREATE), "file", true);
    await until("it has gone", () => fs.readdirSync(behind(".kubesmb/files")).length === 0);
  });

  test("a folder can be deleted the moment that its files have been", async () => {
    const { tree, behind } = await scene();
    for (let round = 0; round < 20; round++) {
      const folder = await tree.create("folder", { ...CREATE, options: DIRECTORY | DELETE_ON_CLOSE });
      await tree.close(await tree.create("folder/file", CREATE));
      await tree.close(await tree.create("folder/file", { options: DELETE_ON_CLOSE }));
      await tree.close(folder);
      expect(fs.readdirSync(behind())).toEqual([]);
    }
  });

  test("a silly name is never listed, and one that a crash left keeps no folder from being deleted", async () => {
    const { server, tree, behind } = await scene();
    const held = await tree.create("held", CREATE);
    fs.rmSync(server.path("held"));
    expect(await tree.list()).toEqual([".", ".."]);
    await tree.close(held);
    fs.mkdirSync(server.path("folder"));
    fs.writeFileSync(behind("folder/.fuse_hidden0000000a00000001"), "");
    const folder = await tree.create("folder");
    await tree.setInfo(folder, DISPOSITION, Buffer.of(1));
    await tree.close(folder);
    expect(fs.existsSync(behind("folder"))).toBe(false);
  });

  test("a rename does not replace what another machine has just made", async () => {
    const { tree, behind } = await scene();
    const file = await tree.create("mine", CREATE);
    expect(await statusOf(tree.create("theirs"))).toBe("OBJECT_NAME_NOT_FOUND");
    fs.writeFileSync(behind("theirs"), "precious");
    expect(await statusOf(tree.rename(file, "theirs"))).toBe("OBJECT_NAME_COLLISION");
    expect(fs.readFileSync(behind("theirs"), "utf8")).toBe("precious");
    await tree.rename(file, "free");
    expect(fs.readdirSync(behind()).sort()).toEqual(["free", "theirs"]);
  });

  test("an open sees what another machine has just appended, removed or made", async () => {
    const { tree, behind } = await scene();
    const size = async (disposition: number) => {
      const file = await tree.create("log", { disposition });
      await tree.close(file);
      return file.size;
    };
    expect(await size(Disposition.CREATE)).toBe(0);
    fs.appendFileSync(behind("log"), "line");
    expect(await size(Disposition.OPEN)).toBe(4);
    for (const disposition of [Disposition.OPEN_IF, Disposition.CREATE]) {
      fs.rmSync(behind("log"));
      expect(await size(disposition)).toBe(0);
    }
    fs.rmSync(behind("log"));
    expect(await statusOf(size(Disposition.OPEN))).toBe("OBJECT_NAME_NOT_FOUND");
    fs.writeFileSync(behind("log"), "again", { mode: 0o666 });
    expect(await size(Disposition.OPEN_IF)).toBe(5);
  });

  test("while clients create files, their names are found in any case at once, and another machine's soon", async () => {
    const { server, tree, behind } = await scene();
    for (let index = 0; index < 10; index++) {
      await tree.close(await tree.create(`Own-${index}`, CREATE));
      expect(await statusOf(tree.create(`OWN-${index}`, CREATE))).toBe("OBJECT_NAME_COLLISION");
      fs.renameSync(server.path(`Own-${index}`), server.path(`Moved-${index}`));
      expect(await statusOf(tree.create(`moved-${index}`))).toBe("SUCCESS");
    }
    fs.writeFileSync(behind("Theirs"), "", { mode: 0o666 });
    let made = 0;
    await until("it is found", async () => {
      await tree.close(await tree.create(`more-${made++}`, CREATE));
      return (await statusOf(tree.create("THEIRS"))) === "SUCCESS";
    });
  });

  test("a folder's new ACL holds for the very next create in it", async () => {
    const { server, tree } = await scene();
    const other = await connectShare(server, { user: bob });
    onTestFinished(() => other.client.disconnect());
    for (let round = 0; round < 10; round++) {
      await tree.close(await tree.create(`${round}`, { ...CREATE, options: DIRECTORY }));
      await other.close(await other.create(`${round}/before`, CREATE));
      await keepFor(tree, `${round}`, alice);
      expect(await statusOf(other.create(`${round}/after`, CREATE))).toBe("ACCESS_DENIED");
    }
  });

  test("another machine's ACL holds at once for a file, and soon for a folder that clients keep creating in", async () => {
    const { tree, behind } = await scene();
    await tree.close(await tree.create("folder", { ...CREATE, options: DIRECTORY }));
    await tree.close(await tree.create("folder/file", CREATE));
    await tree.close(await tree.create("folder/file"));
    setXattr(behind("folder/file"), ACL, ACL_ELSEWHERE);
    expect(await statusOf(tree.create("folder/file"))).toBe("ACCESS_DENIED");
    setXattr(behind("folder"), ACL, ACL_ELSEWHERE);
    let made = 0;
    await until("it holds", async () => (await statusOf(tree.create(`folder/${made++}`, CREATE))) === "ACCESS_DENIED");
  });

  test("a handle shows at once the attributes that another has set", async () => {
    const { tree } = await scene();
    const [setter, viewer] = [await tree.create("file", CREATE), await tree.create("file")];
    for (const attributes of [HIDDEN, SYSTEM, HIDDEN | SYSTEM, HIDDEN]) {
      const basic = Buffer.alloc(40);
      basic.writeUInt32LE(attributes, 32);
      await tree.setInfo(setter, BASIC, basic);
      expect((await tree.queryInfo(viewer, BASIC)).readUInt32LE(32)).toBe(attributes);
    }
  });

  test("a listing gives each name its own size, in a folder of any length", async () => {
    const { tree, behind } = await scene();
    for (const count of [1, 17, 700]) {
      fs.mkdirSync(behind(`${count}`));
      for (let size = 1; size <= count; size++) fs.writeFileSync(behind(`${count}/${size}.n`), "x".repeat(size));
      const folder = await tree.create(`${count}`, { access: 1 });
      const entries: Buffer[] = [];
      while (entries.length < count) entries.push(...(await tree.queryDirectory(folder, "*.n", { fileClass: 1 })));
      const sizes = entries.map((it) => [Number.parseInt(it.toString("utf16le", 64), 10), it.readUInt32LE(40)]);
      expect(sizes.sort((a, b) => a[0] - b[0])).toEqual(Array.from({ length: count }, (_, at) => [at + 1, at + 1]));
    }
  });

  test("without birth times and fallocate, a creation time stands still and space can be asked for", async () => {
    const { tree } = await scene();
    const file = await tree.create("file", CREATE);
    await tree.setInfo(file, ALLOCATION, Buffer.from([0, 0, 1, 0, 0, 0, 0, 0]));
    await tree.write(file, "text");
    expect(await tree.create("file")).toMatchObject({ creationTime: file.creationTime, size: 4 });
  });
});

test("a path that is stale is tried once more, and is then missing", async () => {
  const staleFor = (tries: number) => () => {
    if (tries-- > 0) throw new DiskError(Errno.ESTALE);
  };
  expect(await statusOf(() => retryingStale(staleFor(1)))).toBe("SUCCESS");
  expect(await statusOf(() => retryingStale(staleFor(2)))).toBe("OBJECT_NAME_NOT_FOUND");
});

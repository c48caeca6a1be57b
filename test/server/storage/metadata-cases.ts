/** What holds on every kind of volume. */
import { randomBytes } from "node:crypto";
import { existsSync, readdirSync, renameSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Attribute } from "../../../server/wire/attributes.ts";
import { fromUnix } from "../../../server/wire/filetime.ts";
import { until } from "../../support/process.ts";
import { readStream, statusOf, testVolume, writeStream } from "../../support/volume.ts";

const large = randomBytes(200_000);
const small = Buffer.from("[ZoneTransfer]\r\nZoneId=3\r\n");

export function sidecarsIn(folder: string): string[] {
  const files = join(folder, ".kubesmb/files");
  return existsSync(files) ? readdirSync(files) : [];
}

export function untilSidecars(folder: string, count: number) {
  return until(`${count} sidecars are left`, () => sidecarsIn(folder).length === count);
}

export function metadataCases(makeFolder: () => string): void {
  test("attributes, creation time, EAs, the ACL and streams outlast a restart", async () => {
    const first = await testVolume(makeFolder());
    const [acl, creationTime] = [randomBytes(100), fromUnix(1_000_000_000n, 1200)];
    const eas = [{ name: "COLOUR", value: Buffer.from("blue") }];
    const { file } = await first.create("a", { attributes: Attribute.HIDDEN, securityDescriptor: acl, eas });
    await file.setBasic({ creationTime });
    await writeStream(file, "small", small);
    await writeStream(file, "large", large);
    await first.close();

    const again = await (await testVolume(first.folder)).open("a", "none");
    expect(again.stat).toMatchObject({
      attributes: Attribute.HIDDEN,
      creationTime,
      securityDescriptor: acl,
      hasStreams: true,
    });
    expect(await again.file.eas()).toEqual(eas);
    expect(await readStream(again.file, "small")).toEqual(small);
    expect((await readStream(again.file, "large")).equals(large)).toBe(true);
  });

  test("a plain file with its times set needs no private folder", async () => {
    const { create, folder } = await testVolume(makeFolder());
    const { file, stat } = await create("a");
    await file.write(small, 0);
    await file.setBasic({ lastWriteTime: fromUnix(5n), changeTime: fromUnix(6n) });
    expect(stat.attributes).toBe(Attribute.ARCHIVE);
    expect(readdirSync(folder)).toEqual(["a"]);
  });

  test("an ACL can grow past what an xattr holds, and shrink again", async () => {
    const { file } = await (await testVolume(makeFolder())).create("folder", { directory: true });
    for (const size of [80, 60_000, 90]) {
      const acl = randomBytes(size);
      await file.updateSecurityDescriptor(() => acl);
      expect((await file.stat()).securityDescriptor?.equals(acl)).toBe(true);
    }
  });

  test("EAs compare without case, go when emptied, and stop at 64 KiB", async () => {
    const { file } = await (await testVolume(makeFolder())).create("a");
    const big = { name: "BIG", value: randomBytes(40_000) };
    await file.setEas([{ name: "One", value: Buffer.from("1") }, big]);
    await file.setEas([{ name: "ONE", value: Buffer.from("2") }]);
    expect(await file.eas()).toEqual([{ name: "One", value: Buffer.from("2") }, big]);
    expect(await statusOf(file.setEas([{ ...big, name: "MORE" }]))).toBe("EA_TOO_LARGE");
    await file.setEas(["one", "big"].map((name) => ({ name, value: Buffer.alloc(0) })));
    expect(await file.eas()).toEqual([]);
    expect((await file.stat()).eaSize).toBe(0);
  });

  test.for(["DOSATTRIB", "dosattrib", "kubesmb.acl", "DosStream.x:$DATA", "SAMBA_PAI"])(
    "the EA %s cannot be written",
    async (name) => {
      const { file } = await (await testVolume(makeFolder())).create("a");
      expect(await statusOf(file.setEas([{ name, value: small }]))).toBe("ACCESS_DENIED");
    },
  );

  test("a file takes more streams than its xattrs have room for, and the longest names", async () => {
    const { file } = await (await testVolume(makeFolder())).create("a");
    const names = ["é".repeat(255), ...Array.from({ length: 7 }, (_, i) => `stream ${i}`)];
    for (const name of names) await writeStream(file, name, Buffer.alloc(1500, name));
    await file.setBasic({ attributes: Attribute.SYSTEM });
    expect((await file.streams.list()).map(({ name }) => name).sort()).toEqual(names.toSorted());
    for (const name of names) expect(await readStream(file, name)).toEqual(Buffer.alloc(1500, name));
    expect((await file.stat()).attributes).toBe(Attribute.SYSTEM);
  });

  test("streams follow any rename, and go with the last link", async () => {
    const { volume, create, open, folder } = await testVolume(makeFolder());
    const { file, stat } = await create("a");
    await writeStream(file, "large", large);
    await volume.rename("a", "b", { replace: false, key: stat.key });
    renameSync(join(folder, "b"), join(folder, "c"));
    await volume.link(file, stat.key, "d", { replace: false });
    await volume.remove("c", stat.key);
    // On FUSE and NFS it keeps a silly name while it is open, which is a link too.
    await file.close();
    await until("one link is left", () => readdirSync(folder).sort().join() === ".kubesmb,d");
    expect((await readStream((await open("d")).file, "large")).equals(large)).toBe(true);
    await volume.remove("d", stat.key);
    await untilSidecars(folder, 0);
  });

  test("a file that is replaced takes its streams with it", async () => {
    const { volume, create, open, folder } = await testVolume(makeFolder());
    await writeStream((await create("old")).file, "large", large);
    await volume.rename("new", "old", { replace: true, key: (await create("new")).stat.key });
    expect((await open("old")).stat.hasStreams).toBe(false);
    await untilSidecars(folder, 0);
  });

  test.for([small, large])("a stream can be renamed and removed (%#)", async (bytes) => {
    const { file } = await (await testVolume(makeFolder())).create("a");
    await writeStream(file, "one", bytes);
    await file.streams.rename("one", "two");
    expect(await file.streams.list()).toMatchObject([{ name: "two", size: bytes.length }]);
    expect((await readStream(file, "two")).equals(bytes)).toBe(true);
    await file.streams.remove("two");
    expect((await file.stat()).hasStreams).toBe(false);
  });

  test("writes and truncations through two opens of a stream agree with a buffer", async () => {
    const { create, open } = await testVolume(makeFolder());
    const files = [(await create("a")).file, (await open("a")).file];
    const step = fc.record({
      via: fc.nat(1),
      at: fc.nat(3000),
      data: fc.option(fc.uint8Array({ minLength: 1, maxLength: 900 })),
    });
    const property = fc.asyncProperty(fc.array(step, { maxLength: 6 }), async (steps) => {
      let model = Buffer.alloc(0);
      await files[0].streams.create("s");
      for (const { via, at, data } of steps) {
        const content = files[via].streams.content(() => "s");
        model = Buffer.concat([model, Buffer.alloc(4000)], data ? Math.max(model.length, at + data.length) : at);
        if (data) model.set(data, at);
        await (data ? content.write(Buffer.from(data), at) : content.truncate(at));
        expect((await readStream(files[1 - via], "s")).equals(model)).toBe(true);
      }
      await files[1].streams.remove("s");
    });
    await fc.assert(property, { seed: 1, numRuns: 20 });
  });

  test("writes to a stream that overlap in time are all kept", async () => {
    const { file } = await (await testVolume(makeFolder())).create("a");
    await file.streams.create("log");
    const content = file.streams.content(() => "log");
    await Promise.all([1, 2, 3, 4].map(async (n) => content.write(Buffer.alloc(700, n), (n - 1) * 700)));
    expect((await readStream(file, "log")).equals(Buffer.concat([1, 2, 3, 4].map((n) => Buffer.alloc(700, n))))).toBe(
      true,
    );
  });

  test("a zeroed range reads as zeros and leaves the size alone", async () => {
    const { file } = await (await testVolume(makeFolder())).create("a");
    await file.write(Buffer.alloc(10, 1), 0);
    await file.zero({ offset: 4, length: 100_000 }, true);
    await file.allocate(50_000);
    const bytes = Buffer.alloc(20);
    expect([...bytes.subarray(0, await file.read(bytes, 0))]).toEqual([1, 1, 1, 1, 0, 0, 0, 0, 0, 0]);
  });
}

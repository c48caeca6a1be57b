import { performance } from "node:perf_hooks";
import { expect, onTestFinished, test, vi } from "vitest";
import { MOMENT_MS } from "../../../server/storage/file-system.ts";
import { addRecalling, addRemembering, forgetXattrs, noteNewEntry } from "../../../server/storage/recent-xattrs.ts";
import { setXattr, testVolume } from "../../support/volume.ts";

let lastTime = 1e9;

/** A folder with one xattr, on what counts as a network volume, and a clock that moves only when it is read or set. */
async function scene() {
  const { volume, folder, open } = await testVolume();
  setXattr(folder, "user.a", Buffer.from("old"));
  const { file, stat } = await open("", "none");
  const remote = { ...volume.fileSystems.atRoot, isLocal: false };
  const clock = { now: (lastTime += 10 * MOMENT_MS) };
  const spy = vi.spyOn(performance, "now").mockImplementation(() => (clock.now += 0.001));
  onTestFinished(() => spy.mockRestore());
  const remember = (meanwhile = () => {}) =>
    file.descriptor.run("metadata", (job, fd) => {
      const read = addRemembering(job, fd, remote);
      meanwhile();
      return read;
    });
  const recall = async () => {
    const record = await file.descriptor.run("metadata", (job, fd) => addRecalling(job, fd, remote));
    return record?.xattrs.get("user.a").value.toString();
  };
  return { key: stat.key, clock, remember, recall, change: () => setXattr(folder, "user.a", Buffer.from("new")) };
}

test("xattrs are recalled for a moment, and no longer", async () => {
  const { clock, remember, recall } = await scene();
  await remember();
  expect(await recall()).toBe("old");
  clock.now += MOMENT_MS;
  expect(await recall()).toBeUndefined();
});

test("a change of ours ends them, even if a new entry explains the change time", async () => {
  const { key, remember, recall, change } = await scene();
  await remember();
  noteNewEntry(key);
  change();
  expect(await recall()).toBe("old");
  forgetXattrs(key);
  expect(await recall()).toBeUndefined();
});

test.for([0, 1000])("what a change overtook is not remembered, with %i changes of other files", async (others) => {
  const { key, remember, recall } = await scene();
  await remember(() => {
    forgetXattrs(key);
    for (let other = 0; other < others; other++) forgetXattrs(`0:${other}`);
  });
  expect(await recall()).toBeUndefined();
});

test("a change of another file does not keep them from being remembered", async () => {
  const { remember, recall } = await scene();
  await remember(() => forgetXattrs("0:0"));
  expect(await recall()).toBe("old");
});

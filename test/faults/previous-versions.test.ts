import { existsSync, linkSync, mkdirSync, readFileSync, rmSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { generateShortName, timeInName } from "../../server/names/index.ts";
import { keepFor } from "../support/acls.ts";
import { inDebian13 } from "../support/debian13.ts";
import { mountDisk, mountMemory } from "../support/mounts.ts";
import { asRoot } from "../support/root.ts";
import { alice, bob } from "../support/server.ts";
import { connectShare, statusOf } from "../support/smb2-client.ts";
import { getFile, namesIn, putFile, renameFile } from "../support/smb2-files.ts";
import { smbclient, trySmbclient } from "../support/smbclient.ts";
import { serve } from "./serve.ts";

const [MARCH, APRIL] = ["@GMT-2025.03.01-09.15.00", "@GMT-2025.04.01-10.00.00"];

function put(root, path, content = "") {
  mkdirSync(dirname(join(root, path)), { recursive: true });
  writeFileSync(join(root, path), content);
}

test("smbclient lists and reads earlier versions from btrfs snapshots, and only its own part of them", async () => {
  const { folder } = mountDisk("btrfs");
  const snapshot = (path) => {
    mkdirSync(dirname(join(folder, ".snapshots", path)), { recursive: true });
    asRoot("btrfs", "subvolume", "snapshot", "-r", folder, join(folder, ".snapshots", path));
  };
  put(folder, "other/secret", "secret");
  snapshot("before-the-share-2025-01-01");
  const previousVersions = { folder: ".snapshots" };
  const shares = { docs: { previousVersions, storage: { subPath: "docs" } }, all: { previousVersions } };
  const { server, tree } = await serve(folder, { shares, server: { protocol: { smb1: true } } });
  put(folder, "docs/a/report.txt", "march");
  put(folder, "docs/a/gone.txt", "gone");
  symlinkSync("../other/secret", join(folder, "docs/link"));
  await putFile(tree, "a/hers", "hers");
  await putFile(tree, "a/hers:large", "x".repeat(9000));
  await keepFor(tree, "a/hers", alice);
  snapshot("daily-2025-03-01_0915");
  put(folder, "docs/a/report.txt", "april");
  rmSync(join(folder, "docs/a/gone.txt"));
  snapshot("7/snapshot");
  put(folder, ".snapshots/7/info.xml", "<snapshot><num>7</num><date>2025-04-01 10:00:00</date></snapshot>");
  put(folder, "docs/a/report.txt", "lately");
  utimesSync(folder, 1e9, 1e9);
  const before = Math.floor(Date.now() / 1000) - 1;
  snapshot("unnamed");
  put(folder, "docs/a/report.txt", "now");
  await putFile(tree, "a/hers:large", "changed");

  for (const dialect of ["NT1", "SMB3_11"]) {
    const tokens = (await smbclient(server, "allinfo a/report.txt", { dialect })).match(/^@GMT\S+/gm);
    expect(tokens.slice(1)).toEqual([APRIL, MARCH]);
    expect(timeInName(tokens[0])).toBeGreaterThanOrEqual(before);
    const gets = [...tokens, "."].map((token) => `get ${token}/A/Report.txt -`).join("; ");
    expect(await smbclient(server, gets, { dialect })).toBe("latelyaprilmarchnow");
    expect(await smbclient(server, `ls ${MARCH}/a/*`, { dialect })).toContain("gone.txt");
    for (const [command, status, user] of [
      [`put ${server.manifestPath} ${MARCH}/a/report.txt`, "MEDIA_WRITE_PROTECTED"],
      [`mkdir ${MARCH}/new`, "MEDIA_WRITE_PROTECTED"],
      [`get ${MARCH}/a/hers -`, "ACCESS_DENIED", bob],
      [`get ${MARCH}/link -`, "ACCESS_DENIED"],
      ["get @GMT-2025.01.01-00.00.00/a/report.txt -", "OBJECT_NAME_NOT_FOUND"],
    ]) {
      expect((await trySmbclient(server, command, { dialect, user })).status, command).toBe(status);
    }
  }
  expect(await getFile(tree, `${MARCH}/a/hers:large`)).toBe("x".repeat(9000));
  await smbclient(server, `scopy ${MARCH}/a/gone.txt a/back.txt`);
  expect(readFileSync(join(folder, "docs/a/back.txt"), "utf8")).toBe("gone");

  symlinkSync(".snapshots/unnamed", join(folder, "way-in"));
  const all = await connectShare(server, { share: "all" });
  onTestFinished(() => all.client.disconnect());
  expect(await namesIn(all, "")).toEqual(["docs", "other", "way-in"]);
  expect(await namesIn(all, `${MARCH}/docs`)).toEqual(["a", "link"]);
  for (const way of [
    ".snapshots/unnamed",
    ".SNAPSHOTS/unnamed",
    `${generateShortName(".snapshots")}/unnamed`,
    "way-in",
  ]) {
    expect(await statusOf(getFile(all, `${way}/other/secret`)), way).toBe("OBJECT_PATH_NOT_FOUND");
  }
});

test("smbtorture's twrp cases pass on writable copies, which stay as they are and out of reach", async () => {
  const root = mountMemory("tmpfs");
  const copy = `backups/daily/${MARCH}`;
  put(root, "subdir/hardlink");
  put(root, `${copy}/foo`, "old");
  mkdirSync(join(root, copy, "subdir"));
  linkSync(join(root, "subdir/hardlink"), join(root, copy, "subdir/hardlink"));
  const { server, tree } = await serve(root);
  await putFile(tree, `${copy}/foo:bar`, "baz");
  await server.reload({ share: { previousVersions: { folder: "backups/daily" } } });

  const settings = { file: "foo", stream: "bar", stream_size: 3, snapshot: MARCH };
  const options = Object.entries(settings).map(([name, value]) => `--option=torture:twrp_${name}=${value}`);
  const target = ["//127.0.0.1/share", "-p", `${server.port}`, `--user=${alice.name}%${alice.password}`];
  const torture = inDebian13([], "smbtorture", ...target, "--basedir=/tmp", ...options, "smb2.twrp");
  const output = asRoot("sh", "-c", '"$@" 2>&1 || true', "-", ...torture);
  expect(output.match(/^(success|failure|error|skip): \w+/gm), output).toEqual(
    ["write", "stream", "openroot", "listdir"].map((name) => `success: ${name}`),
  );
  expect([readFileSync(join(root, copy, "foo"), "utf8"), existsSync(join(root, copy, "newfile"))]).toEqual([
    "old",
    false,
  ]);
  expect(await namesIn(tree, "backups")).toEqual([]);
  expect(await statusOf(renameFile(tree, "backups", "open"))).toBe("ACCESS_DENIED");
});

import { existsSync, symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { generateShortName } from "../../../server/names/index.ts";
import { Attribute } from "../../../server/wire/attributes.ts";
import { serverForOne, useServer } from "../../support/fixture.ts";
import { run } from "../../support/process.ts";
import { alice, bob } from "../../support/server.ts";
import { connectShare, Disposition, statusOf } from "../../support/smb2-client.ts";
import { smbclient, smbclientArgs, trySmbclient } from "../../support/smbclient.ts";

const names = { hidden: [".*", "thumbs.db"], blocked: ["*.secret", ".git", "café"] };
const fixture = useServer({ share: { names }, server: { protocol: { smb1: true } } });
const { server } = fixture;

test.for(["NT1", "SMB3_11"])("a hidden name has the attribute, and can be overwritten, over %s", async (dialect) => {
  fixture.put(`${dialect}/.profile`, `${dialect}/Thumbs.DB`, `${dialect}/plain`);
  const inFolder = (commands) => smbclient(server, `cd ${dialect}; ${commands}`, { dialect });
  const listing = await inFolder("ls");
  expect(listing).toMatch(/\.profile +AH /);
  expect(listing).toMatch(/Thumbs\.DB +AH /);
  expect(listing).toMatch(/plain +A /);
  expect(await inFolder("ls thumbs.db")).toMatch(/Thumbs\.DB +AH /);
  expect(await inFolder("allinfo .profile")).toContain("attributes: HA");
  // Changing another attribute sends the hidden one back.
  const renamed = await inFolder(`put ${server.manifestPath} .profile; setmode .profile +s; rename .profile a; ls a`);
  expect(renamed).toMatch(/ a +AS /);
});

test("an open is told that its name is hidden", async () => {
  const created = await (await fixture.connect()).create(".new", { disposition: Disposition.CREATE });
  expect(created.attributes & Attribute.HIDDEN).not.toBe(0);
});

test("a blocked name is not listed, and opens under no spelling, short name or link", async () => {
  fixture.put("b/payroll-2026.secret", "b/.git/config", "b/cafe\u0301", "b/open.txt");
  symlinkSync("payroll-2026.secret", server.path("b/link"));
  symlinkSync("../b/.git", server.path("b/folder-link"));
  const tree = await fixture.connect();
  expect((await tree.list("b")).sort()).toEqual([".", "..", "folder-link", "link", "open.txt"]);
  const short = generateShortName("payroll-2026.secret");
  const paths = ["payroll-2026.secret", "PAYROLL-2026.Secret", short, "payroll-2026.secret::$DATA", "CAFÉ", "link"];
  for (const path of [
    ...paths,
    ".git/config",
    ".GIT/config",
    `${generateShortName(".git")}/config`,
    "folder-link/config",
  ]) {
    expect(await statusOf(tree.create(`b/${path}`, { access: 1 })), path).not.toBe("SUCCESS");
  }
  expect((await trySmbclient(server, `ls b/${short}`)).status).toBe("NO_SUCH_FILE");
});

test.for([
  "mkdir .Git",
  "rename source x.secret",
  "rename source x.secret.",
  "hardlink source X.SECRET",
  "scopy source x.secret",
])("a blocked name cannot be made by: %s", async (command) => {
  fixture.put("source");
  expect((await trySmbclient(server, command)).status).toBe("ACCESS_DENIED");
  expect([".Git", "x.secret", "x.secret.", "X.SECRET"].filter((name) => existsSync(server.path(name)))).toEqual([]);
});

test("a blocked name stays blocked under the longer one that a bin has given it", async () => {
  fixture.put("#recycle/.git (2)/config", "#recycle/café (2026-01-01 00.00.00)");
  expect(await (await fixture.connect()).list("#recycle")).toEqual([".", ".."]);
});

test("blocking a name closes its handles, so that none renames it back into view", async () => {
  const own = await serverForOne();
  const tree = await connectShare(own);
  const file = await tree.create("a.secret", { disposition: Disposition.CREATE });
  await own.reload({ share: { names } });
  expect(await statusOf(tree.rename(file, "a.txt"))).toBe("FILE_CLOSED");
  tree.client.disconnect();
});

test("accessBasedShareList lists only the shares that the user may open", async () => {
  const shares = { both: {}, hers: { users: [alice] }, his: { users: [bob] } };
  const own = await serverForOne({ shares });
  const listedTo = async (user) => {
    const [, ...args] = smbclientArgs(own, { user });
    const { stdout } = await run("smbclient", ["--grepable", "--list", own.host, ...args]);
    return stdout.match(/(?<=^Disk\|)\w+/gm);
  };
  expect(await listedTo(alice)).toEqual(["both", "hers", "his"]);
  await own.reload({ server: { accessBasedShareList: true } });
  expect(await listedTo(alice)).toEqual(["both", "hers"]);
  expect(await listedTo(bob)).toEqual(["both", "his"]);
});

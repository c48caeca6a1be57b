import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { serverForAll, serverForOne } from "../support/fixture.ts";
import { cliPath, makeTempFolder, run } from "../support/process.ts";
import { alice, reader } from "../support/server.ts";
import { type SmbclientOptions, smbclient, smbclientArgs, trySmbclient } from "../support/smbclient.ts";
import { describeTree, makeTree } from "./tree.ts";

const cwd = makeTempFolder();
// More than one read or write of any dialect, and no multiple of a cipher's block.
const content = randomBytes(9 * 2 ** 20 + 7);
const server = serverForAll({
  shares: {
    share: {},
    frozen: { readOnly: true },
    sealed: { encryption: "Required" },
    public: { guest: "ReadOnly" },
    dropbox: { guest: "ReadWrite" },
    private: { users: [reader] },
  },
});

beforeAll(() => {
  writeFileSync(join(cwd, "source"), content);
  writeFileSync(join(cwd, "small"), "small");
  writeFileSync(server.path("existing"), "existing");
});

afterAll(() => rmSync(cwd, { recursive: true }));

/** Moves a file there and back. Gives the session as the server saw it while the client was connected. */
async function roundTrip(options: SmbclientOptions, target = server) {
  const status = `!"${process.execPath}" "${cliPath}" status --json --pid ${target.pid} > status.json`;
  // smbclient runs a local command only from its standard input.
  const input = ["put source up", "rename up moved", "ls moved", "get moved back", status, ""].join("\n");
  const { output } = await run("smbclient", smbclientArgs(target, options), { cwd, input });
  expect(output).toMatch(new RegExp(`moved +A +${content.length} `));
  for (const copy of [target.path("moved"), join(cwd, "back")]) {
    expect(readFileSync(copy).equals(content)).toBe(true);
    rmSync(copy);
  }
  return JSON.parse(readFileSync(join(cwd, "status.json"), "utf8")).sessions.at(-1);
}

const statusOf = async (commands: string, options: SmbclientOptions) =>
  (await trySmbclient(server, commands, { cwd, ...options })).status;

describe("a file goes there and back", () => {
  test.each([
    ["SMB2_02", "2.0.2", "HMAC-SHA256"],
    ["SMB2_10", "2.1", "HMAC-SHA256"],
    ["SMB3_00", "3.0", "AES-128-CMAC"],
    ["SMB3_02", "3.0.2", "AES-128-CMAC"],
    ["SMB3_11", "3.1.1", "AES-128-GMAC"],
  ])("on %s, signed without being asked", async (offered, dialect, signing) => {
    expect(await roundTrip({ dialect: offered })).toMatchObject({ user: "alice", dialect, signing, cipher: null });
  });

  test.each(["HMAC-SHA256", "AES-128-CMAC", "AES-128-GMAC"])("signed with %s on 3.1.1", async (signing) => {
    const settings = { "client smb3 signing algorithms": signing };
    const session = await roundTrip({ dialect: "SMB3_11", settings, args: ["--client-protection=sign"] });
    expect(session).toMatchObject({ signing });
  });

  test.each([
    ["SMB3_00", "AES-128-CCM"],
    ["SMB3_02", "AES-128-CCM"],
    ["SMB3_11", "AES-128-CCM"],
    ["SMB3_11", "AES-128-GCM"],
    ["SMB3_11", "AES-256-CCM"],
    ["SMB3_11", "AES-256-GCM"],
  ])("on %s, encrypted with %s", async (dialect, cipher) => {
    const settings = { "client smb3 encryption algorithms": cipher };
    expect(await roundTrip({ dialect, settings, args: ["--client-protection=encrypt"] })).toMatchObject({ cipher });
  });

  test("when the first packet is an SMB1 negotiate", async () => {
    expect(await roundTrip({ settings: { "client min protocol": "NT1" } })).toMatchObject({ dialect: "3.1.1" });
  });

  test("with the user and the share in another case, and any domain", async () => {
    const options = { user: { ...alice, name: "ALICE" }, share: "SHARE", args: ["--workgroup=elsewhere"] };
    expect(await roundTrip(options)).toMatchObject({ user: "alice", shares: ["share"] });
  });

  test("over IPv6, and unsigned where signing is optional", async () => {
    const other = await serverForOne({ host: "::1", server: { protocol: { signing: "Optional" } } });
    const session = await roundTrip({ args: ["--client-protection=off"] }, other);
    expect(session).toMatchObject({ address: expect.stringContaining("::1"), signing: null });
  });
});

test("a tree goes up, comes back and is deleted", async () => {
  makeTree(join(cwd, "tree"));
  mkdirSync(join(cwd, "copy"));
  await smbclient(server, "prompt; recurse; mput tree; lcd copy; mget tree", { cwd });
  const expected = describeTree(join(cwd, "tree"));
  expect(describeTree(server.path("tree"))).toEqual(expected);
  expect(describeTree(join(cwd, "copy/tree"))).toEqual(expected);
  await smbclient(server, "deltree tree");
  expect(existsSync(server.path("tree"))).toBe(false);
});

test("times, attributes, hard links and a change of case reach the disk", async () => {
  const stamp = "2021:03:04-05:06:07";
  const commands = `put small note; utimes note -1 -1 ${stamp} -1; setmode note +h; hardlink note twin; rename note NOTE`;
  expect(await smbclient(server, `${commands}; ls note`, { cwd })).toMatch(/NOTE +AH +5 /);
  expect(statSync(server.path("NOTE"))).toMatchObject({ nlink: 2, mtime: new Date("2021-03-04T05:06:07Z") });
});

describe("access", () => {
  test.each([
    ["a wrong password", { user: { ...alice, password: "wrong" } }, "LOGON_FAILURE"],
    ["a user whom the share does not list", { share: "private" }, "ACCESS_DENIED"],
    ["a guest where none is allowed", { user: null }, "ACCESS_DENIED"],
    ["a share that does not exist", { share: "missing" }, "BAD_NETWORK_NAME"],
    ["a dialect that cannot encrypt, where that is required", { share: "sealed", dialect: "SMB2_10" }, "ACCESS_DENIED"],
  ])("is refused to %s", async (_, options, status) => {
    expect(await statusOf("ls", options)).toBe(status);
  });

  test("over SMB1 is off by default", async () => {
    expect((await trySmbclient(server, "ls", { dialect: "NT1" })).output).toContain("protocol negotiation failed");
  });

  test.each([
    ["a read-only share", { share: "frozen" }],
    ["a ReadOnly user", { user: reader }],
    ["a ReadOnly guest", { share: "public", user: null }],
  ])("lets %s read, and change nothing", async (_, options) => {
    const before = readdirSync(server.root);
    expect(await smbclient(server, "get existing -", options)).toContain("existing");
    for (const change of [
      "put small new",
      "put small existing",
      "mkdir new",
      "del existing",
      "rename existing new",
      "hardlink existing new",
      "setmode existing +h",
    ]) {
      expect(await statusOf(change, options), change).toMatch(/ACCESS_DENIED|MEDIA_WRITE_PROTECTED/);
    }
    expect(readdirSync(server.root)).toEqual(before);
    expect(readFileSync(server.path("existing"), "utf8")).toBe("existing");
  });

  test("lets a ReadWrite guest write", async () => {
    expect(await roundTrip({ share: "dropbox", user: null })).toMatchObject({ signing: null });
  });

  test("is encrypted where that is required, without the client asking", async () => {
    expect(await roundTrip({ share: "sealed" })).toMatchObject({ cipher: expect.stringMatching(/^AES/) });
  });
});

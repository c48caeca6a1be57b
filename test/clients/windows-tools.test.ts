/** Share lists, account lookups, ACLs and server-side copies, as Samba's command line tools use them. */
import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { userSid } from "../../server/security/token.ts";
import { serverForAll } from "../support/fixture.ts";
import { admin, alice, bob, reader, type TestUser } from "../support/server.ts";
import { smbclient, smbclientArgs, trySmbclient } from "../support/smbclient.ts";
import { runOnStandardPort } from "../support/standard-port.ts";

/** Enough to need several RPC fragments. */
const many = Array.from({ length: 40 }, (_, i) => `many-${i}`);
const server = serverForAll({
  server: { protocol: { smb1: true } },
  shares: {
    share: { comment: "Holiday photos", accessBasedEnumeration: true, guest: "ReadOnly" },
    unlisted: { browseable: false },
    ...Object.fromEntries(many.map((name) => [name, { comment: "x".repeat(100) }])),
  },
});

function tool(program: string, args: string[], user: TestUser | null = alice, dialect?: string) {
  const common = smbclientArgs(server, { user, dialect, settings: { interfaces: "127.0.0.1/8" } });
  return runOnStandardPort(server, [program, ...args, ...common.filter((arg) => !/^(\/\/|--port=)/.test(arg))]);
}
const rpc = async (command: string, user?: TestUser | null) =>
  (await tool("rpcclient", [server.host, "-c", command], user)).output;
const smbcacls = (args: string[], user?: TestUser) => tool("smbcacls", [`//${server.host}/share`, ...args], user);

describe("the share list", () => {
  test.each(["SMB3_11", "SMB2_02", "NT1"])("has the browseable shares and their comments over %s", async (dialect) => {
    const { stdout } = await tool("smbclient", ["--grepable", "-L", server.host], alice, dialect);
    expect(stdout.match(/^(Disk|IPC)\|.*/gm)?.toSorted()).toEqual(
      [
        "Disk|share|Holiday photos",
        "IPC|IPC$|Remote IPC",
        ...many.map((name) => `Disk|${name}|${"x".repeat(100)}`),
      ].toSorted(),
    );
  });

  test("is given over RAP to the oldest clients", async () => {
    const smb1 = ["min", "max"].map((end) => `--option=client ipc ${end} protocol=NT1`);
    const { stdout } = await tool("net", ["rap", "share", "--long", `--server=${server.host}`, ...smb1]);
    expect(stdout).toMatch(/^share\s+Disk\s+Holiday photos/m);
    expect(stdout).not.toContain("unlisted");
  });

  test.each([1, 2, 502])("is given at level %i", async (level) => {
    expect(await rpc(`netshareenumall ${level}`)).toMatch(/netname: share\s+remark:\s+Holiday photos/);
  });

  test("leaves an unlisted share there for whoever names it", async () => {
    expect(await rpc("netsharegetinfo unlisted 1")).toContain("netname: unlisted");
    expect(await rpc("netsharegetinfo missing 1")).toMatch(/WERR_NERR_NETNAMENOTFOUND/);
  });

  test("comes from a standalone server", async () => {
    expect(await rpc("srvinfo")).toMatch(/platform_id\s+:\s+500/);
    expect(await rpc("dsroledominfo")).toContain("Machine Role = [2]");
  });
});

describe("account lookups", () => {
  test("go from names to SIDs and back", async () => {
    expect(await rpc("lookupnames BOB Everyone")).toBe(
      `BOB ${userSid("bob")} (User: 1)\nEveryone S-1-1-0 (Well-known Group: 5)\n`,
    );
    expect(await rpc(`lookupsids ${userSid("bob")} S-1-5-32-544 S-1-5-21-1-2-3-4`)).toMatch(
      /\\bob \(1\)\n.*BUILTIN\\Administrators \(4\)\n.*\(8\)/,
    );
    expect(await rpc("getusername")).toContain("Account Name: alice");
  });

  test("tell a guest no user's name", async () => {
    expect(await rpc("lookupnames bob", null)).toContain("NT_STATUS_NONE_MAPPED");
    expect(await rpc(`lookupsids ${userSid("bob")}`, null)).not.toContain("bob");
  });
});

describe("an ACL that smbcacls sets", () => {
  const statusOf = async (commands: string, user: TestUser) => (await trySmbclient(server, commands, { user })).status;

  test("is inherited, enforced, hidden from listings and kept across a restart", async () => {
    await smbclient(server, "mkdir private");
    expect(await smbcacls(["private", "--set", "ACL:alice:ALLOWED/OI|CI/FULL"])).toMatchObject({ code: 0 });
    await smbclient(server, "put - private/diary", { input: "secret" });
    await server.restart();
    const { stdout } = await smbcacls(["private/diary"]);
    expect(stdout).toMatch(/OWNER:.*\\alice/);
    expect(stdout.match(/^ACL:.*/gm)).toEqual([expect.stringMatching(/\\alice:ALLOWED\/.*\/FULL/)]);
    expect(await smbclient(server, "get private/diary -")).toContain("secret");
    for (const commands of ["get private/diary -", "ls private/*", "put - private/new", "rename private/diary taken"]) {
      expect(await statusOf(commands, bob), commands).toBe("ACCESS_DENIED");
    }
    expect(await smbclient(server, "ls", { user: bob })).not.toContain("private");
  });

  test("can be replaced by an administrator, and by no other user", async () => {
    await smbclient(server, "put - locked", { input: "kept" });
    await smbcacls(["locked", "--set", "ACL:alice:ALLOWED/0/FULL"]);
    const opening = ["locked", "--set", "ACL:Everyone:ALLOWED/0/READ"];
    expect((await smbcacls(opening, bob)).output).toContain("ACCESS_DENIED");
    expect(await smbcacls(opening, admin)).toMatchObject({ code: 0 });
    expect(await smbclient(server, "get locked -", { user: bob })).toContain("kept");
  });

  test("gives no more than the share does", async () => {
    await smbclient(server, "put - generous");
    await smbcacls(["generous", "--set", "ACL:reader:ALLOWED/0/FULL"]);
    expect(await statusOf("put - generous", reader)).toBe("ACCESS_DENIED");
  });
});

test("scopy copies a file inside the server", async () => {
  const data = randomBytes(20 * 1024 * 1024 + 17);
  writeFileSync(server.path("original"), data);
  const reads = async () => (await server.metric("kubesmb_requests_total", { command: "READ" })) ?? 0;
  const before = await reads();
  await smbclient(server, "scopy original copy");
  expect(await reads()).toBe(before);
  await smbclient(server, "get copy /dev/null");
  expect(await reads()).toBeGreaterThan(before);
  expect(readFileSync(server.path("copy")).equals(data)).toBe(true);
});

import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { beforeEach, expect, onTestFinished, test } from "vitest";
import { serverForAll } from "../../support/fixture.ts";
import { until } from "../../support/process.ts";
import { alice, bob } from "../../support/server.ts";
import { smbclient, smbclientArgs, trySmbclient } from "../../support/smbclient.ts";

/** smbclient sends nothing until it has read a whole write, of 8 MiB. */
const HALF = 17 * 1024 * 1024;

const server = serverForAll();
beforeEach(() => server.reload({ shares: { share: {} }, users: [alice, bob], server: {} }));

const statusOf = async (commands, options = {}) => (await trySmbclient(server, commands, options)).status;
const sizeOf = (name) => statSync(server.path(name), { throwIfNoEntry: false })?.size ?? 0;

/** An upload that has begun, and goes on until `finish`. */
async function beginUpload(name, user) {
  const content = randomBytes(2 * HALF);
  const args = [...smbclientArgs(server, { user }), `--command=iosize 65536; put - ${name}`];
  const client = spawn("smbclient", args, { stdio: ["pipe", "ignore", "ignore"] });
  onTestFinished(() => client.kill());
  const exited = once(client, "close");
  client.stdin.on("error", () => {}).write(content.subarray(0, HALF));
  await until("the upload has begun", () => sizeOf(name) > 0);
  return async () => {
    client.stdin.end(content.subarray(HALF));
    await exited;
    return readFileSync(server.path(name)).equals(content);
  };
}

test("an edit to the file takes effect with no signal", async () => {
  writeFileSync(server.manifestPath, readFileSync(server.manifestPath, "utf8").replace(alice.password, "changed"));
  await until(
    "the new password works",
    async () => !(await statusOf("ls", { user: { ...alice, password: "changed" } })),
  );
  expect(await statusOf("ls")).toBe("LOGON_FAILURE");
});

test("a new user, share and option take effect while another client's upload goes on", async () => {
  const carol = { name: "carol", password: "pässwörd€" };
  const finish = await beginUpload("steady", alice);
  await server.reload({
    users: [alice, carol],
    shares: { share: { fileMode: "0600" }, extra: { storage: { subPath: "extra" } } },
  });
  await smbclient(server, "put - new", { user: carol, input: "a" });
  await smbclient(server, "put - new", { user: carol, share: "extra", input: "bc" });
  expect(statSync(server.path("new")).mode & 0o777).toBe(0o600);
  expect(sizeOf("extra/new")).toBe(2);
  expect(await finish()).toBe(true);
});

test.for([
  ["is removed", { users: [alice] }],
  ["is removed from this share alone", { shares: { share: { users: [alice] }, other: {} } }],
  ["is made read-only", { users: [alice, { ...bob, access: "ReadOnly" }] }],
  ["has the share made read-only", { shares: { share: { readOnly: true } } }],
  ["has the share removed", { shares: { other: {} } }],
])("a user who %s can write no more, even to an open file", async ([name, change]) => {
  const file = name.replaceAll(" ", "-");
  const finish = await beginUpload(file, bob);
  await server.reload(change);
  await finish();
  expect(sizeOf(file)).toBeLessThanOrEqual(HALF);
  expect(await statusOf("mkdir refused", { user: bob })).toBeDefined();
});

test("a manifest that does not load leaves the last good one serving, and says so until it is mended", async () => {
  const good = readFileSync(server.manifestPath, "utf8");
  await expect(server.reload(good.replace("shareName", "sharename"))).rejects.toThrow(
    /manifests.yaml:\d+: .*did you mean shareName/,
  );
  await server.printed(/"level":"error".*the last good one is still served/);
  expect(await statusOf("ls")).toBeUndefined();

  rmSync(server.manifestPath);
  await until("the missing file is reported", async () =>
    (await server.report()).rejected.message.includes("cannot be read"),
  );
  expect(await statusOf("ls")).toBeUndefined();

  writeFileSync(server.manifestPath, good);
  await until("the report clears", async () => !(await server.report()).rejected);
});

test("one broken share does not hold up a change to the others", async () => {
  await server.reload({ users: [alice], shares: { share: {}, broken: { storage: { claimName: "absent" } } } });
  await server.printed(/add --volume absent=DIR/);
  expect(await statusOf("ls", { user: bob })).toBe("LOGON_FAILURE");
  expect(await statusOf("ls")).toBeUndefined();
});

test("no password reaches the log", () => {
  expect(server.output).toContain("config reloaded");
  expect(server.output).not.toMatch(/alice-password|bob-password|pässwörd/);
});

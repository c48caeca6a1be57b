import { mkdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { serverForOne } from "../../support/fixture.ts";
import { until } from "../../support/process.ts";
import { bob } from "../../support/server.ts";
import { smbclient, trySmbclient } from "../../support/smbclient.ts";
import { testFolder } from "../../support/volume.ts";

test("a slow find is logged with its share, folder and pattern, and its time is put down to the disk", async () => {
  const root = testFolder();
  const slow = join(root, "slow");
  mkdirSync(slow);
  writeFileSync(join(slow, "a.txt"), "");
  const delay = ["--trace=getdents64", "--inject=getdents64:delay_enter=1100ms", `--trace-path=${slow}`];
  const wrapper = ["strace", "--daemonize", "--follow-forks", "--seccomp-bpf", "--output=/dev/null", ...delay];
  const server = await serverForOne({ root, wrapper, server: { protocol: { smb1: true } } });

  for (const [dialect, command] of [
    ["SMB3_11", "QUERY_DIRECTORY"],
    ["NT1", "TRANS2_FIND_FIRST2"],
  ]) {
    await smbclient(server, "ls slow/*.txt", { dialect });
    const line = await until("it is logged", () => server.logs().find((it) => it.command === command));
    expect(line).toMatchObject({ msg: "slow request", level: "warn", user: "alice", share: "share" });
    expect(line).toMatchObject({ path: "slow", pattern: "*.txt", client: expect.stringContaining("127.0.0.1") });
  }
  for (const name of ["disk_duration_seconds_sum", "find_duration_seconds_sum", "share_request_seconds_total"]) {
    expect(await server.metric(`kubesmb_${name}`), name).toBeGreaterThan(2);
  }
});

test("a write that the volume refuses is a write error, and one that the share refuses is not", async () => {
  const server = await serverForOne({
    wrapper: ["prlimit", "--fsize=4096"],
    shares: { share: {}, frozen: { readOnly: true } },
  });
  const input = "x".repeat(8192);
  for (const share of ["share", "frozen"]) {
    expect((await trySmbclient(server, "put - large", { input, share })).status).toBeDefined();
  }
  expect(await server.metric("kubesmb_write_errors_total", { share: "share" })).toBe(1);
  expect(await server.metric("kubesmb_write_errors_total", { share: "frozen" })).toBe(0);
});

test("a write past maxSize is counted apart, and hides no later write error", async () => {
  const server = await serverForOne({ wrapper: ["prlimit", "--fsize=4096"], share: { maxSize: "16Ki" } });
  const countsAfter = async (size: number) => {
    expect((await trySmbclient(server, "put - large", { input: "x".repeat(size) })).status).toBe("DISK_FULL");
    return Promise.all(["write_errors", "max_size_refusals"].map((name) => server.metric(`kubesmb_${name}_total`)));
  };
  expect([await countsAfter(20_000), await countsAfter(8192)]).toEqual([
    [0, 1],
    [1, 1],
  ]);
});

test("a write that fails partway is audited", async () => {
  const server = await serverForOne({ wrapper: ["prlimit", "--fsize=4096"], server: { log: { audit: true } } });
  expect((await trySmbclient(server, "put - large", { input: "x".repeat(8192) })).status).toBe("DISK_FULL");
  expect(statSync(server.path("large")).size).toBe(4096);
  await smbclient(server, "mkdir last");
  await until("it is logged", () => server.logs().some(({ path }) => path === "last"));
  expect(server.logs().filter(({ action }) => action === "write")).toMatchObject([{ path: "large" }]);
});

test("with log.audit, and only then, each change is logged with its user, at any log level", async () => {
  const server = await serverForOne();
  await smbclient(server, "put - source", { input: "content" });
  await server.reload({ server: { log: { audit: true, level: "error" } } });
  // The share shows a control character as U+F000 plus its code.
  const name = "a\uf00a\uf01b[2J\u009b";
  const stored = "a\n\u001b[2J\u009b";
  const commands = `put source ${name}; get ${name} /dev/null; ls; setmode ${name} -a; rename ${name} b; hardlink b c; del c`;
  await smbclient(server, commands, { user: bob, cwd: server.root });

  const audited = () => server.logs().filter((line) => line.msg === "audit");
  await expect.poll(() => server.output).toContain('"action":"delete"');
  expect(audited().map(({ action, path, to }) => [action, path, to].filter(Boolean))).toEqual([
    ["create", stored],
    ["write", stored],
    // smbclient sends two requests: one for the attributes to set, and one for those to clear.
    ["set", stored],
    ["set", stored],
    ["rename", stored, "b"],
    ["link", "b", "c"],
    ["delete", "c"],
  ]);
  for (const line of audited()) {
    expect(line).toMatchObject({ user: "bob", share: "share", client: expect.stringContaining("127.0.0.1") });
  }
  expect(server.output).toMatch(/^[ -~\n]+$/);
});

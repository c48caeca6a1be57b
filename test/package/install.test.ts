/** The ways in that the README gives, each from outside the checkout. The git ones see what is committed. */
import { randomBytes } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { serverForOne } from "../support/fixture.ts";
import { makeTempFolder, projectRoot, run, start, until } from "../support/process.ts";
import { smbclient } from "../support/smbclient.ts";

const LOOPBACK = ["--listen", "127.0.0.1:0"];
const QUIET = { npm_config_prefer_offline: "true", npm_config_audit: "false", npm_config_fund: "false" };

const scratch = makeTempFolder();
afterAll(() => rmSync(scratch, { recursive: true }), 600_000);

function newFolder(name) {
  mkdirSync(join(scratch, name));
  return join(scratch, name);
}

async function must(command, args, cwd, env = {}) {
  const { code, stdout, output } = await run(command, args, { cwd, env: { ...QUIET, ...env } });
  expect(code, output).toBe(0);
  return stdout;
}

async function expectToServe(server, folder) {
  onTestFinished(() => server.stop());
  await until(
    "it listens or ends",
    () => server.output.includes('"listening"') || server.child.exitCode !== null,
    500_000,
  );
  const [line] = await server.printed(/smbclient .*(?=\n)/);
  await run("sh", ["-c", `${line} -c 'put - hello.txt'`], { input: "hello" });
  expect(readFileSync(join(folder, "hello.txt"), "utf8")).toBe("hello");
  expect(await server.stop()).toBe(0);
}

test("the tarball installs with no compiler, and serves a share", async () => {
  const cwd = newFolder("tarball");
  // `npm pack` rebuilds, which would rewrite dist under any test that runs beside this one.
  await must("git", ["clone", "--quiet", projectRoot, "source"], cwd);
  symlinkSync(join(projectRoot, "node_modules"), join(cwd, "source/node_modules"));
  await must("npm", ["pack", "--pack-destination", cwd], join(cwd, "source"));
  const tarball = readdirSync(cwd).find((name) => name.endsWith(".tgz"));

  const tools = newFolder("tools");
  symlinkSync(process.execPath, join(tools, "node"));
  symlinkSync(join(dirname(process.execPath), "npm"), join(tools, "npm"));
  symlinkSync("/bin/sh", join(tools, "sh"));
  await must("npm", ["install", "--global", "--prefix", "prefix", `./${tarball}`], cwd, { PATH: tools });

  const installed = join(cwd, "prefix/lib/node_modules/kubesmb");
  expect(readdirSync(join(installed, "dist"))).toEqual(["bin", "native"]);
  const bin = join(cwd, "prefix/bin/kubesmb");
  expect(await must(bin, ["render", "-f", join(projectRoot, "examples/scanner.yaml")], cwd)).toContain(
    "kind: StatefulSet",
  );
  const folder = newFolder("tarball/share");
  await expectToServe(start(bin, ["serve", folder, ...LOOPBACK], { cwd, env: { PATH: tools } }), folder);
});

// Node's private `_handle`, which the transport uses, can change in any release.
const imageNode = /BASE_IMAGE=.*node:(\d+)/.exec(readFileSync(join(projectRoot, "Dockerfile"), "utf8"))[1];
const OLDEST_LTS = "22";

test.for([OLDEST_LTS, imageNode])("on Node %s, a large file goes both ways, signed and encrypted", async (major) => {
  const cwd = newFolder(`node-${major}`);
  const name = `node-linux-${process.arch}`;
  await must("npm", ["install", "--prefix", ".", "--ignore-scripts", `${name}@${major}`], cwd);
  const server = await serverForOne({
    node: join(cwd, "node_modules", name, "bin/node"),
    warmUp: true,
    server: { log: { level: "debug" } },
  });
  expect(await server.warmedUp()).toBe("the warm-up has ended");
  // V8 complains of a flag that it does not know.
  expect(server.output.split("\n").filter((line) => line && !line.startsWith("{"))).toEqual([]);
  expect(await server.metrics()).toContain(`node_version="${major}.`);
  const content = randomBytes(20_000_000);
  writeFileSync(join(cwd, "source"), content);
  for (const protection of ["sign", "encrypt"]) {
    const args = [`--client-protection=${protection}`];
    await smbclient(server, `put source ${protection}; get ${protection} ${protection}`, { cwd, args });
    expect(readFileSync(join(cwd, protection)).equals(content), protection).toBe(true);
  }
});

test("a git URL installs with a compiler, and serves a share", async () => {
  const cwd = newFolder("git");
  await must("npm", ["install", "--prefix", ".", `git+file://${projectRoot}`], cwd);
  const folder = newFolder("git/share");
  await expectToServe(start(join(cwd, "node_modules/.bin/kubesmb"), ["serve", folder, ...LOOPBACK], { cwd }), folder);
});

test("npm start in a fresh clone says what to do with no compiler, and serves a share with one", async () => {
  const cwd = join(scratch, "clone");
  await must("git", ["clone", "--quiet", projectRoot, cwd], scratch);
  const args = ["start", "--", ...LOOPBACK];
  const refused = await run("npm", args, { cwd, env: { ...QUIET, CC: join(scratch, "absent") } });
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringMatching(/needs a C compiler.*apt install/s) });
  await expectToServe(start("npm", args, { cwd, env: QUIET }), join(cwd, "share"));
  expect(await must("git", ["status", "--porcelain"], cwd)).toBe("");
});

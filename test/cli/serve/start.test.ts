import { once } from "node:events";
import { mkdirSync, renameSync, rmSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { afterEach, beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { API_VERSION, resolveServer, smbShareSchema } from "../../../crds/index.ts";
import { cliPath, kubesmb, makeTempFolder, start, until } from "../../support/process.ts";
import { alice } from "../../support/server.ts";
import { connectShare, Disposition, statusOf } from "../../support/smb2-client.ts";

const LOOPBACK = ["--listen", "127.0.0.1:0"];

let cwd;
beforeEach(() => {
  cwd = makeTempFolder();
  mkdirSync(join(cwd, "data"));
  writeFileSync(join(cwd, "hello.txt"), "hello");
});
afterEach(() => rmSync(cwd, { recursive: true }));

const write = (name, text) => writeFileSync(join(cwd, name), text);
const share = (name, spec = {}) => ({
  apiVersion: API_VERSION,
  kind: "SmbShare",
  metadata: { name },
  spec: { storage: { claimName: "data" }, ...spec },
});
const writeManifests = (...objects) => write("m.yaml", objects.map((it) => JSON.stringify(it)).join("\n---\n"));

function serve(args, env = {}) {
  const server = start(process.execPath, [cliPath, "serve", ...LOOPBACK, ...args], { cwd, env });
  onTestFinished(() => server.stop("SIGKILL"));
  const target = async (name) => ({
    host: "127.0.0.1",
    port: Number((await server.printed(/"smb":"[^"]*:(\d+)"/))[1]),
    share: name,
  });
  return Object.assign(server, { target });
}

async function connect(target, user = alice) {
  const tree = await connectShare(target, { user });
  onTestFinished(() => tree.client.disconnect());
  return tree;
}

const create = (tree) => tree.create("new.txt", { disposition: Disposition.CREATE });
const list = async (target, user?) => (await connect(target, user)).list();

async function expectRefusal(args, line) {
  const { code, output } = await kubesmb(["serve", ...args], { cwd, timeout: 50_000 });
  expect(output).toMatch(line);
  expect({ code, lines: output.trimEnd().split("\n").length }).toEqual({ code: 1, lines: 1 });
}

describe("a folder", () => {
  test("is served until Ctrl-C", async () => {
    const server = serve(["data", "--user", alice.name], { KUBESMB_PASSWORD: alice.password });
    await create(await connect(await server.target("share")));
    expect(statSync(join(cwd, "data/new.txt")).mode & 0o777).toBe(0o664);
    expect(await server.stop("SIGINT")).toBe(0);
  });

  test("takes a chosen password, and never prints it", async () => {
    const server = serve(["data", "--user", alice.name, "--read-only", "--guest"], {
      KUBESMB_PASSWORD: alice.password,
    });
    const target = await server.target("share");
    expect(await statusOf(create(await connect(target)))).toMatch(/ACCESS_DENIED|WRITE_PROTECTED/);
    expect(await list(target)).toEqual([".", ".."]);
    expect(await list(target, { name: "", password: "" })).toEqual([".", ".."]);
    expect(server.output).not.toContain(alice.password);
  });

  test("that is missing, or is a file, gets one line", async () => {
    await expectRefusal(["absent", ...LOOPBACK], /^kubesmb: cannot serve .*absent: it does not exist/);
    await expectRefusal(["hello.txt", ...LOOPBACK], /^kubesmb: cannot serve .*hello.txt: it is not a folder/);
  });

  test("that cannot be read gets one line", async () => {
    mkdirSync(join(cwd, "locked"), { mode: 0 });
    await expectRefusal(["locked", ...LOOPBACK], /^kubesmb: cannot read .*locked: it belongs to uid /);
  });
});

test.for(["--listen", "--metrics-listen"])("a taken port for %s gets one line", async (flag) => {
  const taken = createServer().listen(0, "127.0.0.1");
  onTestFinished(() => taken.close());
  await once(taken, "listening");
  const address = `127.0.0.1:${taken.address().port}`;
  await expectRefusal(
    ["data", ...LOOPBACK, flag, address],
    `kubesmb: cannot listen on ${address}: address already in use; choose another port with ${flag}`,
  );
});

describe("manifests", () => {
  const args = ["-f", "m.yaml", "--volume", "data=data"];
  const users = [{ name: "alice", passwordSecretRef: { name: "absent" } }];

  test("are served after a warning about what the start found", async () => {
    writeManifests(share("photos", { server: { log: { level: "warn" } } }), share("music"));
    const server = serve(args);
    await server.printed(
      /"level":"warn".*m.yaml:3: spec: names no server, and is served with the settings of SmbShare/,
    );
    expect(server.output).toMatch(/"shares":\["photos","music"\].*"listening"/);
  });

  test("can bring the generated user's Secret", async () => {
    const stringData = { username: alice.name, password: `${alice.password}\n` };
    writeManifests(share("photos"), {
      apiVersion: "v1",
      kind: "Secret",
      metadata: { name: "photos-credentials" },
      stringData,
    });
    expect(await list(await serve(args).target("photos"))).toEqual([".", ".."]);
  });

  test.for([
    [
      "no folder",
      [share("a", { storage: { claimName: "other" } })],
      "m.yaml:1: spec.storage.claimName: has no folder: add --volume other=DIR",
    ],
    ["no Secret", [share("a", { users })], 'm.yaml:1: spec.users[0].passwordSecretRef: Secret "absent" does not exist'],
    [
      "no SmbServer",
      [share("a", { serverRef: { name: "files" } })],
      'spec.serverRef.name: SmbServer "files" is not in these files',
    ],
    [
      "one name twice",
      [share("a"), share("b", { shareName: "A" })],
      'm.yaml:3: spec.shareName: the older SmbShare "a"',
    ],
    [
      "servers that disagree",
      [share("a", { server: {} }), share("b", { server: { protocol: { smb1: true } } })],
      'm.yaml:3: spec.server: differs from SmbShare "a"',
    ],
    ...[{ accessBasedShareList: true }, { discovery: { name: "Home" } }].map((server) => [
      `a second server that alone sets ${Object.keys(server)[0]}`,
      [share("a", { server: {} }), share("b", { server })],
      `m.yaml:3: spec.server: differs from SmbShare "a" in ${Object.keys(server)[0]}:`,
    ]),
  ])("with %s get one line", async ([, objects, line]: [string, object[], string]) => {
    writeManifests(...objects);
    await expectRefusal([...args, ...LOOPBACK], line);
  });
});

describe("the operator's config", () => {
  function configFor(name) {
    const { config } = resolveServer({
      name: "files",
      identity: "files",
      spec: undefined,
      shares: [smbShareSchema.parse(share(name))],
      secret: () => ({ username: Buffer.from(alice.name), password: Buffer.from(alice.password) }),
      volumePath: () => join(cwd, "data"),
    });
    return config;
  }

  /** As the kubelet updates a Secret's volume. */
  function publish(folder, config?) {
    mkdirSync(join(cwd, folder));
    if (config) write(`${folder}/config.json`, JSON.stringify(config));
    symlinkSync(folder, join(cwd, "..next"));
    renameSync(join(cwd, "..next"), join(cwd, "..data"));
  }

  test("is waited for, followed, and withdrawn", async () => {
    symlinkSync("..data/config.json", join(cwd, "config.json"));
    const server = serve(["--config", "config.json"]);
    await server.printed(/waiting for the config/);
    publish("..1", configFor("first"));
    const target = await server.target("first");
    const serves = async (name) => (await statusOf(list({ ...target, share: name }))) === "SUCCESS";
    expect(await serves("first")).toBe(true);

    publish("..2", { ...configFor("second"), users: [{ name: "alice" }] });
    await server.printed(/config rejected.*users\[0\].ntHash: is missing or invalid/);
    expect(await serves("first")).toBe(true);

    publish("..3");
    await until("the share is gone", async () => !(await serves("first")));
    publish("..4", { ...configFor("second"), fieldOfANewerOperator: true });
    await until("the new share is served", () => serves("second"));
  });

  test("may never come: SIGTERM still ends the wait cleanly", async () => {
    const server = serve(["--config", "config.json"]);
    await server.printed(/waiting for the config/);
    expect(await server.stop()).toBe(0);
  });

  test("of another version is refused", async () => {
    write("config.json", JSON.stringify({ ...configFor("a"), version: 2 }));
    await expectRefusal(["--config", "config.json", ...LOOPBACK], "not a config of version 1");
  });

  test("is served without loading the Kubernetes client, or what reads manifests", async () => {
    write("config.json", JSON.stringify(configFor("a")));
    write(
      "hooks.mjs",
      `export function resolve(name, context, next) {
      if (/^(@kubernetes|@peculiar|hash-wasm|yaml)/.test(name)) throw new Error("loaded " + name);
      return next(name, context);
    }`,
    );
    write("guard.mjs", 'import { register } from "node:module"; register("./hooks.mjs", import.meta.url);');
    const server = serve(["--config", "config.json"], { NODE_OPTIONS: "--import ./guard.mjs" });
    expect(await list(await server.target("a"))).toEqual([".", ".."]);
  });
});

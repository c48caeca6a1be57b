import { once } from "node:events";
import { rmSync, writeFileSync } from "node:fs";
import { createServer, type ServerResponse } from "node:http";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { cliPath, makeTempFolder, projectRoot, until } from "../support/process.ts";
import { spawnAsRoot } from "../support/root.ts";
import { serverUser } from "../support/user.ts";

/** Runs its command until its input ends, since this process may not signal one of root's. */
const UNTIL_EOF = '"$@" </dev/null & read -r _; kill $!; wait $!';
/** Relays the API server's port inside the namespace to a Unix socket, which reaches out of it. */
const RELAY = `net.createServer((client) => stream.pipeline(client, net.connect(process.argv[1]), client, () => {}))
  .listen(6443, "127.0.0.1", () => console.log("ready"))`;

const folder = makeTempFolder();
let network;
let pids: Record<string, string>;

function watched(command: string[]) {
  const child = spawnAsRoot(command, { stdio: "pipe" });
  const exited = once(child, "exit");
  const running = {
    output: "",
    printed: (pattern: RegExp) =>
      until(`${pattern} is printed`, () => pattern.exec(running.output)).catch((error) => {
        throw new Error(`${error.message}:\n${running.output}`);
      }),
    stop: async () => (child.stdin.end(), (await exited)[0]),
  };
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (running.output += text));
  return running;
}

/** Runs a program on one side of the test's network, as the server's user. */
function on(side: "servers" | "desktops", ...command: string[]) {
  const enter = ["nsenter", `--target=${pids[side]}`, "--net", ...(side === "desktops" ? ["--mount"] : [])];
  const user = [`--setuid=${serverUser.uid}`, `--setgid=${serverUser.gid}`];
  const running = watched([...enter, ...(side === "servers" ? user : []), "sh", "-c", UNTIL_EOF, "-", ...command]);
  onTestFinished(running.stop);
  return running;
}

const browse = (type: string) => on("desktops", "avahi-browse", "--parsable", "--resolve", "--no-db-lookup", type);
const wsdd = (link: string) => on("desktops", "wsdd", "--discovery", "--no-host", "-4", "-v", "--interface", link);
const kubesmb = (...args: string[]) =>
  on("servers", "env", `KUBECONFIG=${folder}/kubeconfig`, process.execPath, cliPath, ...args);

beforeAll(async () => {
  network = watched([join(projectRoot, "test/support/two-networks"), folder]);
  pids = (await network.printed(/servers=(?<servers>\d+) desktops=(?<desktops>\d+)/)).groups;
});

afterAll(async () => {
  await network.stop();
  rmSync(folder, { recursive: true });
});

const apiVersion = "kubesmb.io/v1alpha1";

test("serve --announce is found where it listens and nowhere else, and is lost when it stops", async () => {
  const spec = { storage: { claimName: "data" }, timeMachine: true, server: { discovery: { name: "Home Server" } } };
  writeFileSync(
    join(folder, "share.yaml"),
    JSON.stringify({ apiVersion, kind: "SmbShare", metadata: { name: "mac" }, spec }),
  );
  const manifest = ["-f", join(folder, "share.yaml"), "--volume", `data=${folder}`];
  const server = kubesmb("serve", ...manifest, "--listen", "10.99.0.1:4445", "--announce");
  await server.printed(/"announcing"/);
  // These begin later, and so have to ask.
  const [smb, backups, windows, elsewhere] = [browse("_smb._tcp"), browse("_adisk._tcp"), wsdd("lan"), wsdd("other")];
  await smb.printed(/^=;lan;IPv4;Home\\032Server;_smb._tcp;local;Home-Server.local;10.99.0.1;4445;/m);
  await backups.printed(/^=;lan;IPv4;Home\\032Server;_adisk._tcp;.*"dk0=adVN=mac,adVF=0x82"/m);
  await windows.printed(/discovered HOME-SERVER in Workgroup:WORKGROUP on 10.99.0.1/);

  expect(await server.stop()).toBe(0);
  await smb.printed(/^-;lan;IPv4;Home\\032Server;/m);
  await backups.printed(/^-;lan;IPv4;Home\\032Server;/m);
  await windows.printed(/"Bye /);
  expect(smb.output + backups.output).not.toContain(";other;");
  expect(elsewhere.output).not.toMatch(/Hello|Matches|Bye/);
});

test("the announcer gives out each server's own address, and takes it back when the server is deleted", async () => {
  const named = (name, age = 1) => ({
    name,
    namespace: "a",
    uid: name,
    creationTimestamp: `2026-01-0${age}T00:00:00Z`,
  });
  const owner = (name, announced, age?) => ({ metadata: named(name, age), spec: { discovery: { name: announced } } });
  const service = (name, spec, ip?) => ({
    metadata: named(`${name}-smb`),
    spec: { ports: [{ port: 445, nodePort: 30445 }], ...spec },
    status: { loadBalancer: { ingress: ip && [{ ip }] } },
  });
  const storage = { claimName: "data" };
  const lists = {
    smbservers: [owner("nas", "NAS"), owner("late", "nas", 2), owner("inner", "Inner")],
    smbshares: [
      { metadata: named("tm"), spec: { storage, serverRef: { name: "nas" }, timeMachine: true } },
      { metadata: named("solo"), spec: { storage, server: { discovery: { name: "Solo" } } } },
    ],
    services: [
      service("nas", { type: "LoadBalancer" }, "10.99.0.50"),
      service("late", { type: "LoadBalancer" }, "10.99.0.51"),
      service("inner", { type: "ClusterIP" }),
      service("solo", { type: "NodePort" }),
    ],
  };
  const watches: Record<string, ServerResponse> = {};
  const api = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url, "http://api");
    const kind = pathname.split("/").at(-1);
    if (searchParams.has("watch")) (watches[kind] = response).flushHeaders();
    else response.end(JSON.stringify({ items: lists[kind], metadata: { resourceVersion: "1" } }));
  }).listen(join(folder, "api"));
  onTestFinished(() => api.close().closeAllConnections());
  const cluster = { server: "http://127.0.0.1:6443", "insecure-skip-tls-verify": true };
  const kubeconfig = {
    clusters: [{ name: "a", cluster }],
    users: [{ name: "a", user: {} }],
    contexts: [{ name: "a", context: { cluster: "a", user: "a" } }],
    "current-context": "a",
  };
  writeFileSync(join(folder, "kubeconfig"), JSON.stringify(kubeconfig));
  await on("servers", process.execPath, "-e", RELAY, join(folder, "api")).printed(/ready/);

  const [smb, backups, windows] = [browse("_smb._tcp"), browse("_adisk._tcp"), wsdd("lan")];
  const announcer = kubesmb("announce", "--interface", "10.99.0.0/24");
  await smb.printed(/^=;lan;IPv4;NAS;_smb._tcp;local;NAS.local;10.99.0.50;445;/m);
  await smb.printed(/^=;lan;IPv4;Solo;_smb._tcp;local;Solo.local;10.99.0.1;30445;/m);
  await backups.printed(/^=;lan;IPv4;NAS;_adisk._tcp;.*"dk0=adVN=tm,adVF=0x82"/m);
  for (const name of ["NAS", "SOLO"]) await windows.printed(new RegExp(`discovered ${name} in`));
  expect(announcer.output).toContain("SmbServer a/late is not announced: the older a/nas has its name");
  expect(announcer.output).toContain("SmbServer a/inner is not announced: its Service has no address");

  await until("shares are watched", () => watches.smbshares);
  watches.smbshares.write(`${JSON.stringify({ type: "DELETED", object: lists.smbshares[1] })}\n`);
  await smb.printed(/^-;lan;IPv4;Solo;/m);
  await windows.printed(/"Bye /);
  expect(smb.output).not.toMatch(/^-;lan;IPv4;NAS;|;other;/m);
});

test("an interface that does not exist is refused, with those that do", async () => {
  await kubesmb("announce", "--interface", "eth7").printed(/among eth7; this machine has .*lan \(10.99.0.1\)/);
});

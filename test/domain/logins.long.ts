/** `npm run bench:logins`: Kerberos logins a second, beside a Samba member server. It runs inside the test domain. */
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { asRoot, spawnAsRoot } from "../support/root.ts";
import { serverForOne } from "../support/fixture.ts";
import { ticketOf } from "./support/clients.ts";
import { filesKeytab, HOST, member, PASSWORD, REALM, scratch } from "./support/domain.ts";
import { freePort } from "../support/process.ts";
import { connectShare } from "../support/smb2-client.ts";
import type { Server } from "../../bench/kubesmb.ts";
import { listens, markdownTable } from "../../bench/programs.ts";
import { quantile, serverCpuSeconds } from "../../bench/usage.ts";

const [RUNS, LOGINS] = [3, 100];
type Target = Server & { host: string };

async function startMember(): Promise<Target> {
  const port = await freePort();
  const config = join(scratch, "smb.conf");
  const folders = ["private dir", "lock directory", "state directory", "cache directory", "pid directory"];
  for (const folder of [...folders, "share"]) mkdirSync(join(scratch, folder.replace(" ", "-")));
  const lines = [
    "[global]",
    "security = ads",
    `realm = ${REALM}`,
    "workgroup = EXAMPLE",
    "netbios name = MEMBER",
    "idmap config * : range = 10000-99999",
    "server signing = required",
    `username map = ${scratch}/users`,
    "interfaces = 127.0.0.1",
    "bind interfaces only = yes",
    `smb ports = ${port}`,
    `log file = ${scratch}/samba.log`,
    ...folders.map((folder) => `${folder} = ${scratch}/${folder.replace(" ", "-")}`),
    "[share]",
    `path = ${scratch}/share`,
  ];
  writeFileSync(config, `${lines.join("\n")}\n`);
  writeFileSync(join(scratch, "users"), "nobody = EXAMPLE\\alice\n");
  asRoot(
    "net",
    "-s",
    config,
    "ads",
    "join",
    "--no-dns-updates",
    "dnshostname=member.example.test",
    `-UAdministrator%${PASSWORD}`,
  );
  // The controller has a winbindd too, and every one listens in the same folder.
  const script = `mount -t tmpfs -o mode=755 tmpfs /run/samba
    winbindd -F --no-process-group -s ${config} & until wbinfo -t; do sleep 0.2; done
    smbd -F --no-process-group -s ${config} & read; kill $(jobs -p); wait; rm -rf ${scratch}/*-dir*`;
  const child = spawnAsRoot(["unshare", "--mount", "bash", "-c", script], {
    stdio: ["pipe", "ignore", "ignore"],
    detached: true,
  });
  onTestFinished(async () => {
    child.stdin.end();
    await once(child, "exit");
  });
  if (!(await listens(child, port))) throw new Error("Samba did not start");
  return { name: "Samba", host: "member.example.test", port, process: child };
}

/** Each login is a new connection, with NEGOTIATE, SESSION_SETUP and TREE_CONNECT. Its ticket is fetched beforehand. */
async function measure(target: Target, clients: number): Promise<{ rate: number; cpuMs: number }> {
  const tickets: Awaited<ReturnType<typeof ticketOf>>[] = [];
  while (tickets.length < LOGINS) tickets.push(await ticketOf("alice", target.host));
  const [began, cpu] = [performance.now(), serverCpuSeconds(target)];
  const client = async (): Promise<void> => {
    for (let ticket = tickets.pop(); ticket; ticket = tickets.pop())
      (await connectShare({ host: "127.0.0.1", port: target.port, share: "share" }, { ticket })).client.disconnect();
  };
  await Promise.all(Array.from({ length: clients }, client));
  return {
    rate: LOGINS / ((performance.now() - began) / 1000),
    cpuMs: ((serverCpuSeconds(target) - cpu) * 1000) / LOGINS,
  };
}

test("logins a second", async () => {
  const share = { readOnly: true, domainAccess: [{ group: "Staff" }] };
  const server = await serverForOne(member(filesKeytab(), { share }));
  const targets: Target[] = [{ name: "kubesmb", host: HOST, port: server.port, process: server.process }];
  targets.push(await startMember());
  const rows = [];
  for (const clients of [1, 8]) {
    for (const target of targets) {
      const runs = [];
      while (runs.length < RUNS) runs.push(await measure(target, clients));
      const rates = runs.map(({ rate }) => rate);
      const range = `${Math.min(...rates).toFixed(0)} to ${Math.max(...rates).toFixed(0)}`;
      const cpu = quantile(
        runs.map(({ cpuMs }) => cpuMs),
        0.5,
      ).toFixed(1);
      rows.push([target.name, `${clients}`, `${quantile(rates, 0.5).toFixed(0)} (${range})`, cpu]);
    }
  }
  console.log(markdownTable([["Server", "Clients at once", "Logins a second", "CPU ms a login"], ...rows]));
  expect(rows).toHaveLength(4);
});

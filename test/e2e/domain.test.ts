import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { projectRoot, run } from "../support/process.ts";
import { eventually, must } from "./support/cluster.ts";
import { secret, server, share } from "./support/manifests.ts";
import { useNamespace } from "./support/namespace.ts";

const PASSWORD = "Passw0rd.test";
const EXTERNAL_ADDRESS = "192.0.2.10";
const TOOL = join(projectRoot, "test/domain/test-domain");
process.env.TEST_DOMAIN = `/var/tmp/test-domain-e2e-${process.pid}`;

const space = useNamespace("domain");
const inDomain = (script: string) => run(TOOL, ["run", "sh", "-c", script]);
/** The cluster's DNS knows only the cluster, so the controller is given by address. */
const domain = { realm: "EXAMPLE.TEST", controllers: ["192.0.2.1"] };
const joining = { ...domain, join: { credentialsSecretRef: { name: "joiner" } } };
const domainAccess = [{ group: "Staff", access: "ReadOnly" }, { group: "Finance" }];

async function statusAs(user: string, commands: string, { fresh = true } = {}) {
  const login = fresh ? `echo ${PASSWORD} | kinit ${user} && ` : "";
  const smbclient = `smbclient //team.example.test/team -N --use-krb5-ccache=$KRB5CCNAME --use-kerberos=required -c '${commands}'`;
  const ticket = `kvno cifs/team.example.test && echo content | ${smbclient}`;
  const { code, output } = await inDomain(`export KRB5CCNAME=$TEST_DOMAIN/tickets/${user}; ${login}${ticket}`);
  return /NT_STATUS_(\w+)/.exec(output)?.[1] ?? (code === 0 ? "OK" : output);
}

const storedAccount = async () =>
  JSON.parse(atob((await space.get("secrets", "team-smb-domain")).data["TEAM.EXAMPLE.TEST"]));

beforeAll(async () => {
  await must(TOOL, ["up"]);
  const link = `ip link add domain type veth peer name cluster netns $(cat $TEST_DOMAIN/pid)
    ip address add 198.51.100.1/30 dev domain; ip link set domain up; ip route add 192.0.2.0/24 via 198.51.100.2`;
  await must("sh", ["-ec", link]);
  const back =
    "ip address add 198.51.100.2/30 dev cluster; ip link set cluster up; ip route add default via 198.51.100.1";
  await must(TOOL, ["run", "sh", "-ec", back]);
}, 400_000);
afterAll(() => must(TOOL, ["down"]));

test("a Secret and one manifest lead to a Kerberos login through the Service", async () => {
  const spec = { domainAccess, server: { domain: joining, service: { type: "LoadBalancer" } } };
  await space.apply(secret("joiner", { username: "joiner", password: "wrong" }), share("team", spec));
  expect(await space.fault("team", "CredentialRefused", "Joined")).toContain("joiner@EXAMPLE.TEST");
  await space.apply(secret("joiner", { username: "joiner", password: PASSWORD }));
  await space.reason("team", "Joined", { type: "Joined" });
  // What a load balancer's controller would do.
  await space.patch(
    "services",
    "team-smb",
    { status: { loadBalancer: { ingress: [{ ip: EXTERNAL_ADDRESS }] } } },
    "status",
  );
  await space.reason("team", "Registered", { type: "DnsRegistered" });
  await space.ready("team");

  await eventually("the address is routed", async () => (await statusAs("alice", "put - plan.txt")) === "OK");
  expect([await statusAs("bob", "get plan.txt -"), await statusAs("bob", "put - b")]).toEqual(["OK", "ACCESS_DENIED"]);
  expect(await statusAs("carol", "ls")).toBe("ACCESS_DENIED");
  expect((await space.get("shares", "team")).status).toMatchObject({ address: "\\\\team.example.test\\team" });
  expect(await space.get("secrets", "team-credentials")).toBeUndefined();
  const { data } = await space.get("secrets", "team-smb-config");
  const inPod = Object.values<string>(data).map(atob).join();
  for (const password of [PASSWORD, (await storedAccount()).password]) expect(inPod).not.toContain(password);
});

test("with the credential deleted, the password changes and no login fails", async () => {
  await space.kubectl("delete secret joiner");
  const [before, pod] = [await storedAccount(), await space.podUid("team")];
  await space.kubectl("annotate smbshare team kubesmb.io/change-password=now");
  await eventually("the password has changed", async () => {
    expect(await statusAs("bob", "ls")).toBe("OK");
    return (await storedAccount()).password !== before.password;
  });
  expect([await statusAs("bob", "ls"), await statusAs("alice", "ls", { fresh: false })]).toEqual(["OK", "OK"]);
  expect((await inDomain("KRB5CCNAME=$TEST_DOMAIN/tickets/bob kvno cifs/team.example.test")).output).toContain(
    "kvno = 2",
  );
  expect(await space.podUid("team")).toBe(pod);
  await space.reason("team", "Joined", { type: "Joined" });
});

test("an unknown group, a long name, another's account and a wrong keytab each explain themselves", async () => {
  await space.edit("team", { domainAccess: [...domainAccess, { group: "Nobody" }] });
  await space.apply(
    secret("joiner", { username: "joiner", password: PASSWORD }),
    secret("keys", { keytab: "not one" }),
    server("a-name-that-is-too-long", { domain: joining }),
    server("dc", { domain: joining }),
    server("keyed", { domain: { ...domain, keytabSecretRef: { name: "keys" } } }),
  );
  const ofServer = (name: string, reason: string, type: string) =>
    space.reason(name, reason, { type, kind: "servers" });
  expect(await space.fault("team", "UnknownAccount")).toContain('"Nobody"');
  expect(await ofServer("a-name-that-is-too-long", "NameTooLong", "Joined")).toContain("computerName");
  expect(await ofServer("dc", "AccountExists", "Joined")).toContain("CN=DC,");
  expect(await ofServer("keyed", "KeytabInvalid", "Ready")).toContain("--from-file");
  await space.kubectl("delete smbservers --all --wait=false");
});

test("a new pod gives the same rights with no controller, and with no volume to remember names on", async () => {
  await space.edit("team", { domainAccess: [{ group: "Finance" }, { group: "Domain Guests" }], readOnly: true });
  await space.ready("team");
  await eventually("the operator has the SIDs", async () =>
    atob((await space.get("secrets", "team-smb-config")).data["config.json"]).includes("-514"),
  );
  await must("iptables", ["-I", "FORWARD", "-d", "192.0.2.1", "-j", "REJECT"]);
  try {
    const pod = await space.podUid("team");
    await space.kubectl("delete pod team-smb-0");
    await space.reason("team", "ControllerUnreachable", { type: "DomainHealthy" });
    expect(await space.podUid("team")).not.toBe(pod);
    await space.ready("team");
    await eventually("the new pod is routed", async () => (await statusAs("alice", "get plan.txt -")) === "OK");
    expect(await statusAs("bob", "ls")).toBe("ACCESS_DENIED");
  } finally {
    await must("iptables", ["-D", "FORWARD", "-d", "192.0.2.1", "-j", "REJECT"]);
  }
});

import { expect, onTestFinished, test } from "vitest";
import { encodeDescriptor } from "../../../server/security/descriptor.ts";
import { groupSid } from "../../../server/security/token.ts";
import { serverForOne } from "../../support/fixture.ts";
import { run } from "../../support/process.ts";
import { alice, bob } from "../../support/server.ts";
import { connectShare, Disposition, statusOf } from "../../support/smb2-client.ts";
import { trySmbclient } from "../../support/smbclient.ts";

test("a group's SID never changes, since ACLs on volumes hold it", () => {
  expect(groupSid("Finance")).toBe("S-1-5-21-1802854-1936548-1835167-4214059725");
});

test("a local group is found by name, an ACL can grant to it, and a change of members counts at once", async () => {
  const server = await serverForOne({ users: [{ ...alice, groups: ["Finance"] }, bob] });
  const sid = groupSid("finance");
  const login = ["--configfile=/dev/null", `--user=alice%${alice.password}`, `--port=${server.port}`, server.host];
  const { output } = await run("rpcclient", [...login, "-c", `lookupnames finance; lookupsids ${sid}`]);
  expect(output).toMatch(new RegExp(`^finance ${sid} .*\n${sid} .*\\\\Finance \\(4\\)$`, "m"));

  const [hers, his] = [await connectShare(server), await connectShare(server, { user: bob })];
  onTestFinished(() => [hers, his].forEach(({ client }) => client.disconnect()));
  const file = await hers.create("budget", { disposition: Disposition.CREATE, access: 0x1f01ff });
  const dacl = { control: 0, aces: [{ type: 0, flags: 0, mask: 0x1f01ff, sid }] };
  await hers.setInfo(file, 0, encodeDescriptor({ dacl }), { type: 3, additional: 4 });
  const reads = () => Promise.all([hers, his].map((tree) => statusOf(tree.create("budget", { access: 1 }))));
  expect(await reads()).toEqual(["SUCCESS", "ACCESS_DENIED"]);
  await server.reload({ users: [alice, { ...bob, groups: ["FINANCE"] }] });
  expect(await reads()).toEqual(["ACCESS_DENIED", "SUCCESS"]);
});

test("protocol.ntlm false refuses every form of NTLM, and ends the sessions that used it", async () => {
  const protocol = { smb1: true, signing: "Optional" };
  const server = await serverForOne({ server: { protocol }, share: { guest: "ReadOnly" } });
  const tree = await connectShare(server);
  onTestFinished(() => tree.client.disconnect());
  await server.reload({ server: { protocol: { ...protocol, ntlm: false } } });
  expect(await statusOf(tree.list())).toBe("USER_SESSION_DELETED");
  for (const user of [alice, { name: "", password: "" }])
    expect(await statusOf(connectShare(server, { user }))).toBe("LOGON_FAILURE");
  const bare = await trySmbclient(server, "ls", { dialect: "NT1", settings: { "client use spnego": "no" } });
  expect(bare.status).toBe("LOGON_FAILURE");
  expect(await server.metric("kubesmb_auth_failures_total", { reason: "ntlm_disabled" })).toBeGreaterThanOrEqual(3);
  expect((await trySmbclient(server, "ls")).code).not.toBe(0);
});

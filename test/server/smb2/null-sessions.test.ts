import { expect, test } from "vitest";
import { serverForAll } from "../../support/fixture.ts";
import { requests, Smb2Client, statusOf } from "../../support/smb2-client.ts";

const server = serverForAll();
const user = { name: "", password: "" };

test("where no share allows guests, an anonymous session reaches no share and no pipe", async () => {
  const client = await Smb2Client.connect(server);
  const session = await client.logIn({ user });
  for (const share of ["share", "missing", "share\\IPC$"])
    expect(await statusOf(session.connectTree(share))).not.toBe("SUCCESS");
  expect(await statusOf(session.connectTree("missing"))).toBe(await statusOf(session.connectTree("share")));
  expect(await server.metric("kubesmb_auth_failures_total", { reason: "guest_disabled" })).toBe(4);
  const tree = await session.connectTree("IPC$");
  for (const pipe of ["srvsvc", "lsarpc", "wkssvc"]) expect(await statusOf(tree.create(pipe))).toBe("ACCESS_DENIED");
  expect(await statusOf(session.connectTree("IPC$"))).toBe("LOGON_FAILURE");
  client.disconnect();
});

test("a connection keeps two null sessions, and still takes only a stranger's small messages", async () => {
  const client = await Smb2Client.connect(server);
  const sessions = [await client.logIn({ user }), await client.logIn({ user }), await client.logIn({ user })];
  const statuses = await Promise.all(sessions.map((it) => statusOf(it.connectTree("IPC$"))));
  expect(statuses).toEqual(["USER_SESSION_DELETED", "SUCCESS", "SUCCESS"]);
  await expect(sessions[2].send({ ...requests.echo(), body: Buffer.alloc(100_000) })).rejects.toThrow("closed");
});

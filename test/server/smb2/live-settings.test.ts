import { expect, test } from "vitest";
import { serverForOne } from "../../support/fixture.ts";
import { alice } from "../../support/server.ts";
import { connectShare, contexts, Disposition, OplockLevel, statusOf } from "../../support/smb2-client.ts";

const anew = { disposition: Disposition.OVERWRITE_IF };

test("the previous password logs in until it is taken away, and its sessions outlast that", async () => {
  const renewed = { ...alice, password: "a new password" };
  const server = await serverForOne({ users: [{ ...renewed, previousPassword: alice.password }] });
  const early = await connectShare(server, { user: alice });
  await server.printed(/the previous password was used/);
  expect(await statusOf(connectShare(server, { user: renewed }))).toBe("SUCCESS");
  expect(await statusOf(connectShare(server, { user: { ...alice, password: "neither" } }))).toBe("LOGON_FAILURE");
  await server.reload({ users: [renewed] });
  expect(await statusOf(connectShare(server, { user: alice }))).toBe("LOGON_FAILURE");
  expect(await early.list()).toContain(".");
});

test("clientCaching: false takes back leases and oplocks, leaves their handles open, and grants no more", async () => {
  const server = await serverForOne();
  const tree = await connectShare(server);
  const lease = (fill: number) => ({ ...anew, contexts: [contexts.lease(Buffer.alloc(16, fill), 7)] });
  const batch = { ...anew, oplock: OplockLevel.BATCH };
  const held = [await tree.create("leased", lease(1)), await tree.create("oplocked", batch)];
  await server.reload({ share: { clientCaching: false } });
  expect(await tree.client.nextBreak()).toMatchObject({ kind: "lease", from: 7, to: 0 });
  expect(await tree.client.nextBreak()).toMatchObject({ kind: "oplock", level: OplockLevel.NONE });
  for (const file of held) expect(await statusOf(tree.write(file, "cached"))).toBe("SUCCESS");
  expect((await tree.create("other", lease(2))).contexts.get("RqLs").readUInt32LE(16)).toBe(0);
  expect((await tree.create("another", batch)).oplock).toBe(OplockLevel.NONE);
});

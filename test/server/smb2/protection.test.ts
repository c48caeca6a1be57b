import { randomBytes } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { Writer } from "../../../server/wire/writer.ts";
import { serverForAll } from "../../support/fixture.ts";
import { alice, bob } from "../../support/server.ts";
import { CAPABILITIES } from "../../support/smb2-client/client.ts";
import {
  connectShare,
  Dialect,
  Disposition,
  Flag,
  OplockLevel,
  RELATED_FILE,
  requests,
  Smb2Client,
  type Smb2Tree,
  statusOf,
} from "../../support/smb2-client.ts";

const VALIDATE_NEGOTIATE_INFO = 0x00140204;
const MIB = 1024 * 1024;
const anew = { disposition: Disposition.OVERWRITE_IF };

const server = serverForAll({ shares: { share: {}, secret: { encryption: "Required" } } });

/** Changes the next message after it has been signed or encrypted. */
function tamper({ client }: { client: Smb2Client }, change: (message: Buffer) => unknown) {
  const { transmit } = client;
  client.transmit = (message) => {
    client.transmit = transmit;
    change(message);
    return transmit(message);
  };
}

const flipLastBit = (message: Buffer) => (message[message.length - 1] ^= 1);

describe.each([
  { dialect: Dialect.SMB_2_1 },
  { dialect: Dialect.SMB_3_0 },
  { dialect: Dialect.SMB_3_0_2, encrypt: true },
  { signing: "HMAC-SHA256" },
  { signing: "AES-128-CMAC" },
  { signing: "AES-128-GMAC" },
  { cipher: "aes-128-ccm", encrypt: true },
  { cipher: "aes-128-gcm", encrypt: true },
  { cipher: "aes-256-ccm", encrypt: true },
  { cipher: "aes-256-gcm", encrypt: true },
] as const)("with %o", (options) => {
  const encrypted = "encrypt" in options;

  test("messages of every size arrive whole, and their replies are protected", async () => {
    const tree = await connectShare(server, options);
    const file = await tree.create("sizes", anew);
    for (const size of [1, 15, 16, 17, 4000, 65536, 70001, MIB]) {
      const data = randomBytes(size);
      await tree.write(file, data);
      const reply = await tree.call(requests.read(file, 0, size));
      expect(reply.body.subarray(16).equals(data)).toBe(true);
      expect([reply.encrypted, !!(reply.flags & Flag.SIGNED)]).toEqual([encrypted, !encrypted]);
    }
  });

  test.each([10, MIB])("a changed write of %i bytes is not carried out", async (size) => {
    const tree = await connectShare(server, options);
    const file = await tree.create("changed", anew);
    tamper(tree, flipLastBit);
    const write = tree.write(file, Buffer.alloc(size));
    await expect(write).rejects.toThrow(encrypted ? "closed" : "ACCESS_DENIED");
    expect(readFileSync(server.path("changed"))).toHaveLength(0);
  });

  test("a message that is sent again ends the connection", async () => {
    const tree = await connectShare(server, options);
    const file = await tree.create("replayed", anew);
    let captured = Buffer.alloc(0);
    tamper(tree, (message) => (captured = Buffer.from(message)));
    await tree.write(file, "old");
    await tree.write(file, "new");
    tree.client.transmit(captured);
    await tree.client.closed;
    expect(readFileSync(server.path("replayed"), "utf8")).toBe("new");
  });
});

test("an unsigned request is refused, in a compound too", async () => {
  const tree = await connectShare(server);
  tree.session.sign = false;
  const replies = tree.sendCompound([requests.create("unsigned", anew), requests.close(RELATED_FILE)]);
  expect(await Promise.all(replies.map(statusOf))).toEqual(["ACCESS_DENIED", "ACCESS_DENIED"]);
  expect(existsSync(server.path("unsigned"))).toBe(false);
});

test("an unsigned login cannot change the user of a signed session", async () => {
  const tree = await connectShare(server);
  tree.session.sign = false;
  expect(await statusOf(tree.session.logIn({ user: bob }))).toBe("ACCESS_DENIED");
  tree.session.sign = true;
  expect(await statusOf(tree.create(""))).toBe("SUCCESS");
});

test("one session's key does not speak for another", async () => {
  const tree = await connectShare(server);
  const other = await tree.client.logIn({ user: bob });
  const forged = { ...requests.create("forged", anew), sessionId: tree.session.id, treeId: tree.id };
  expect(await statusOf(other.send(forged))).toBe("ACCESS_DENIED");
  other.encrypt = true;
  expect(await statusOf(other.send(forged))).toBe("ACCESS_DENIED");
  expect(existsSync(server.path("forged"))).toBe(false);
});

describe("a share that requires encryption", () => {
  test("refuses a request that is only signed", async () => {
    const tree = await connectShare(server, { share: "secret" });
    expect(await statusOf(tree.create(""))).toBe("SUCCESS");
    tree.session.encrypt = false;
    expect(await statusOf(tree.create(""))).toBe("ACCESS_DENIED");
  });

  test("refuses a dialect that cannot encrypt, and logs why", async () => {
    expect(await statusOf(connectShare(server, { share: "secret", dialect: Dialect.SMB_2_1 }))).toBe("ACCESS_DENIED");
    await expect.poll(() => server.output).toContain("encryption is Required");
  });

  test("encrypts its breaks and interim replies", async () => {
    const holder = await connectShare(server, { share: "secret" });
    const file = await holder.create("held", { ...anew, oplock: OplockLevel.BATCH });
    const opening = (await connectShare(server, { share: "secret" })).send(requests.create("held"));
    expect((await holder.client.nextBreak()).reply.encrypted).toBe(true);
    expect((await opening.interim).encrypted).toBe(true);
    await holder.close(file);
    expect(await statusOf(opening)).toBe("SUCCESS");
  });
});

describe("a downgrade", () => {
  function validate(tree: Smb2Tree, { capabilities = CAPABILITIES, dialects = [Dialect.SMB_3_0 as number] }) {
    const input = new Writer().u32(capabilities).bytes(tree.client.guid).u16(1).u16(dialects.length);
    for (const dialect of dialects) input.u16(dialect);
    return tree.ioctl(RELATED_FILE, VALIDATE_NEGOTIATE_INFO, input.finish(), 24);
  }

  test("is not suspected when the client repeats what it sent", async () => {
    const output = await validate(await connectShare(server, { dialect: Dialect.SMB_3_0 }), {});
    expect(output.readUInt16LE(22)).toBe(Dialect.SMB_3_0);
  });

  test.each([{ dialects: [Dialect.SMB_3_0, Dialect.SMB_3_0_2] }, { capabilities: 0x7f }])(
    "from %o ends an SMB 3.0 connection",
    async (meant) => {
      await expect(validate(await connectShare(server, { dialect: Dialect.SMB_3_0 }), meant)).rejects.toThrow("closed");
    },
  );

  test("of an SMB 3.1.1 NEGOTIATE leaves the two sides with different keys", async () => {
    const client = await Smb2Client.open(server);
    tamper({ client }, (message) => message.writeUInt32LE(0, 72));
    await client.negotiate();
    await expect(client.logIn({ user: alice })).rejects.toThrow("wrong signature");
  });

  test("by a second NEGOTIATE ends the connection", async () => {
    const { client } = await connectShare(server);
    await expect(client.negotiate({ dialect: Dialect.SMB_2_0_2 })).rejects.toThrow("closed");
  });
});

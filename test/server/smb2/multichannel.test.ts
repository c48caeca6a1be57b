import { describe, expect, test } from "vitest";
import { channelAddressFor } from "../../../server/smb2/network-interfaces.ts";
import { serverForAll } from "../../support/fixture.ts";
import { alice } from "../../support/server.ts";
import { Dialect, RELATED_FILE, Smb2Client, statusOf } from "../../support/smb2-client.ts";

const MULTI_CHANNEL = 0x08;
const QUERY_NETWORK_INTERFACE_INFO = 0x001401fc;

describe.each([
  ["Auto", { "127.0.0.1": "127.0.0.1", "10.96.0.7": undefined, "photos-smb": undefined }],
  ["Always", { "127.0.0.1": "127.0.0.1", "10.96.0.7": "10.96.0.7", "photos-smb": "127.0.0.1" }],
  ["Never", { "127.0.0.1": undefined }],
])("with multichannel: %s", (multichannel, lists) => {
  const server = serverForAll({ server: { protocol: { multichannel } } });

  async function negotiate(options) {
    const client = await Smb2Client.open(server);
    const { body } = await client.negotiate(options);
    return { client, offered: (body.readUInt32LE(24) & MULTI_CHANNEL) !== 0 };
  }

  test.each(Object.entries(lists))("a client that dialled %s is offered it at %s", async (netName, address) => {
    const { client, offered } = await negotiate({ netName });
    const tree = await (await client.logIn({ user: alice })).connectTree("IPC$", netName);
    const list = tree.ioctl(RELATED_FILE, QUERY_NETWORK_INTERFACE_INFO);
    expect(offered).toBe(!!address);
    if (address) expect((await list).subarray(28, 32).join(".")).toBe(address);
    else expect(await statusOf(list)).toBe("NOT_SUPPORTED");
  });

  test.each([Dialect.SMB_3_0_2, Dialect.SMB_3_1_1])(
    "only Always trusts a client that names no host",
    async (dialect) => {
      expect((await negotiate({ dialect })).offered).toBe(multichannel === "Always");
    },
  );

  test("only Never refuses a second channel", async () => {
    const first = await Smb2Client.connect(server);
    const second = await Smb2Client.connect(server, { guid: first.guid });
    const binding = second.logIn({ user: alice, bindTo: await first.logIn({ user: alice }) });
    expect(await statusOf(binding)).toBe(multichannel === "Never" ? "REQUEST_NOT_ACCEPTED" : "SUCCESS");
  });
});

test.each(["fd00::a", "[FD00::A]", "fd00:0:0:0:0:0:0:000a", "fd00::a%eth0"])("%s is the address fd00::a", (host) => {
  expect(channelAddressFor("Auto", host, "fd00::a")).toBe("fd00::a");
});

import { once } from "node:events";
import { connect } from "node:net";
import { afterEach, expect, test } from "vitest";
import { Com } from "../../../server/smb1/codes.ts";
import { alice, bob } from "../../support/server.ts";
import { andx, type ClientOptions, findFirst, SMB1, Smb1Client, search } from "../../support/smb1-client.ts";
import { ntlmNegotiate } from "../../support/smb2-client/ntlm.ts";
import { smb1Fixture } from "./fixture.ts";

const shares = { share: {}, mine: { users: [alice] }, sealed: { encryption: "Required" } };
const fixture = smb1Fixture({ shares });
const clients: Smb1Client[] = [];
const logged = (text: string) => expect.poll(() => fixture.server.output).toContain(text);
const CORE = { dialects: ["PC NETWORK PROGRAM 1.0"], unicode: false, ntStatus: false, longNames: false };

async function negotiate(options?: ClientOptions) {
  clients.push(await Smb1Client.negotiate(fixture.server, options));
  return clients.at(-1);
}

afterEach(() => clients.splice(0).forEach((client) => client.disconnect()));

test.each([
  [["PC NETWORK PROGRAM 1.0", "XENIX CORE"], 0, 1],
  [["PC NETWORK PROGRAM 1.0", "LANMAN1.0"], 1, 13],
  [["LANMAN2.1", "LM1.2X002", "LANMAN1.0"], 0, 13],
  [["LANMAN2.1", "NT LM 0.12", "Future"], 1, 17],
  [["Future"], 0xffff, 1],
])("of %j, the newest known dialect is chosen", async (dialects, index, wordCount) => {
  const { words } = (await negotiate({ dialects })).negotiated;
  expect([words.remaining / 2, words.u16()]).toEqual([wordCount, index]);
});

test("a wrong password, and one in plain text, are refused", async () => {
  const client = await negotiate();
  expect((await client.logOn({ ...alice, password: "wrong" })).status).toBe("LOGON_FAILURE");
  const plain = [Buffer.from(`${alice.password}\0`), client.text(alice.password)] as [Buffer, Buffer];
  expect((await client.logOn(alice, plain)).status).toBe("LOGON_FAILURE");
});

test("a connection can leave only a few logins unfinished", async () => {
  const client = await negotiate();
  const begin = async () => {
    const words = andx().u16(0xffff).zeros(8).u16(ntlmNegotiate.length).zeros(8);
    return (await client.request(Com.SESSION_SETUP_ANDX, words, ntlmNegotiate)).status;
  };
  for (let count = 0; count < 16; count++) expect(await begin()).toBe("MORE_PROCESSING_REQUIRED");
  expect(await begin()).toBe("TOO_MANY_SESSIONS");
});

test("a client may begin with a NetBIOS session request", async () => {
  const socket = connect(fixture.server.port, fixture.server.host);
  const name = ` ${"CA".repeat(16)}\0`;
  socket.write(Buffer.from(`\x81\0\0\x44${name}${name}`, "latin1"));
  expect(await once(socket, "data")).toEqual([Buffer.of(0x82, 0, 0, 0)]);
  const client = new Smb1Client(socket, {});
  clients.push(client);
  client.negotiated = await client.request(Com.NEGOTIATE, undefined, Buffer.from("\x02NT LM 0.12\0"));
  expect((await client.logOn(alice)).status).toBe("SUCCESS");
});

test("a second login cannot use the first one's tree to reach a share that is not its own", async () => {
  const client = await fixture.connect({ share: "mine" });
  await client.logOn(bob);
  expect((await findFirst(client, "*")).status).toBe("ACCESS_DENIED");
  expect((await client.request(Com.QUERY_INFORMATION_DISK)).status).toBe("ACCESS_DENIED");
});

test("a share that requires encryption refuses SMB1", async () => {
  await expect(fixture.connect({ share: "sealed" })).rejects.toThrow("ACCESS_DENIED");
  await logged("encryption: Required");
});

test("the core dialect has no login, so it reaches only a share for guests", async () => {
  const treeConnect = async (share: string) => {
    const client = await negotiate(CORE);
    const { status, tid } = await client.request(
      Com.TREE_CONNECT,
      undefined,
      client.paths(`\\\\server\\${share}`, alice.password, "A:"),
    );
    client.tid = tid;
    return { client, status };
  };
  expect((await treeConnect("share")).status).toBe("2/2");
  await fixture.server.reload({ shares: { ...shares, public: { guest: "ReadOnly" } } });
  expect((await treeConnect("share")).status).toBe("1/5");
  expect((await search((await treeConnect("public")).client, `${fixture.folder(["A.TXT"])}\\*.*`)).names).toEqual([
    "A.TXT",
  ]);
});

test("where signing is required, a client that does not sign is cut off, and the log names the field", async () => {
  await fixture.server.reload({ server: { protocol: { smb1: true } } });
  const client = await negotiate();
  expect((await client.logOn(alice)).status).toBe("SUCCESS");
  expect((await client.treeConnect("share")).status).toBe("ACCESS_DENIED");
  await client.hungUp();
  await logged("cannot sign needs protocol.signing: Optional");
  expect((await (await negotiate({ dialects: ["LANMAN2.1"] })).logOn(alice)).status).toBe("ACCESS_DENIED");
  await logged("LANMAN2 cannot sign");
});

test("with SMB1 off, clients are cut off and refused at negotiate, and the log names the field", async () => {
  await fixture.server.reload({ server: SMB1 });
  const client = await fixture.connect();
  await fixture.server.reload({ server: {} });
  await expect(findFirst(client, "*")).rejects.toThrow("hung up");
  expect((await negotiate()).negotiated.words.u16()).toBe(0xffff);
  await logged("protocol.smb1");
});

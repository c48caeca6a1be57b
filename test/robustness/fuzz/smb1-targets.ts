import { Com } from "../../../server/smb1/codes.ts";
import { Smb1Connection } from "../../../server/smb1/connection.ts";
import { Writer } from "../../../server/wire/writer.ts";
import { alice } from "../../support/server.ts";
import {
  andx,
  block,
  type ClientOptions,
  FIND_LEVELS,
  feaList,
  geaList,
  locking,
  Smb1Client,
  trans2,
} from "../../support/smb1-client.ts";
import { ntlmNegotiate } from "../../support/smb2-client/ntlm.ts";
import { setScene } from "../commands/scene.ts";
import { openSmb1Handles, smb1Cases, transaction2 } from "../commands/smb1.ts";
import type { MakeTarget } from "./engine.ts";
import { sequence } from "./mutate.ts";
import { Peer, type Sandbox } from "./sandbox.ts";
import { afterLogin, beforeLogin } from "./stage.ts";

/** A new connection counts its ids from the same start, so a recorded message needs no change. */
const address = (message: Buffer) => message;

async function logIn({ core }: Sandbox, options: ClientOptions, user = alice) {
  const peer = new Peer(core, Smb1Connection);
  const client = new Smb1Client(peer.socket, options);
  client.negotiated = await client.request(
    Com.NEGOTIATE,
    undefined,
    Buffer.from(`\x02${client.options.dialects[0]}\0`),
  );
  const none = Buffer.alloc(0);
  await client.logOn(user, user.name ? undefined : [none, none]);
  await client.treeConnect("share");
  return { peer, client };
}

export const smb1BeforeLogin: MakeTarget = async (sandbox) => {
  const seeds: Buffer[] = [];
  const old = ["LANMAN2.1", "LANMAN1.0", "PC NETWORK PROGRAM 1.0"].map((name) => ({
    dialects: [name],
    unicode: false,
    ntStatus: false,
  }));
  for (const options of [{}, { unicode: false }, ...old]) {
    for (const user of [alice, { name: "", password: "" }]) {
      const { peer, client } = await logIn(sandbox, options, user);
      await client.request(Com.TREE_CONNECT, undefined, client.paths("\\\\server\\share", "", "A:"));
      seeds.push(sequence(...peer.sent));
      const words = andx().u16(0xffff).u16(50).u16(1).u32(0).u16(ntlmNegotiate.length).u32(0).u32(0x80000000);
      client.uid = 0;
      await client.request(Com.SESSION_SETUP_ANDX, words, ntlmNegotiate);
      seeds.push(sequence(peer.sent[0], ...peer.sent.slice(-1)));
      peer.close();
    }
  }
  return { seeds, run: beforeLogin(() => ({ peer: new Peer(sandbox.core, Smb1Connection), address })) };
};

function rapShareList() {
  const parameters = new Writer().u16(0).bytes(Buffer.from("WrLeh\0B13BWz\0")).u16(1).u16(4096).finish();
  const name = Buffer.from("\\PIPE\\LANMAN\0");
  const words = new Writer().u16(parameters.length).u16(0).u16(8).u16(4096).zeros(10);
  return block(
    words
      .u16(parameters.length)
      .u16(63 + name.length)
      .zeros(6),
    Buffer.concat([name, parameters]),
  );
}

async function record(sandbox: Sandbox, options: ClientOptions) {
  setScene(sandbox.root);
  const { peer, client } = await logIn(sandbox, options);
  const handles = await openSmb1Handles(client);
  const w = () => new Writer();
  const setUp = peer.sent.length;
  await trans2(client, 6, w().u16(2).u32(0).bytes(client.text("other")).finish(), {
    data: feaList({ ONE: "1" }),
    pieceSize: 10,
  });
  const pieces = sequence(...peer.sent.splice(setUp));
  peer.close();

  for (const [, , command, body] of smb1Cases(client, handles)) client.send(command, body);
  for (const level of FIND_LEVELS)
    client.send(
      ...transaction2(1, w().u16(0x16).u16(2).u16(4).u16(level).u32(0).bytes(client.text("\\*")), geaList("ONE")),
    );
  for (const level of [1, 2, 4, 0x107, 0x108]) client.send(...transaction2(7, w().u16(handles.fid).u16(level)));
  client.send(...transaction2(8, w().u16(handles.fid).u16(1).u16(0), Buffer.alloc(22, 0x21)));
  client.send(Com.LOCKING_ANDX, block(...locking(client, handles.fid, { timeout: 10, unlock: true })));
  client.send(
    Com.READ_ANDX,
    Buffer.concat([
      block(andx(Com.CLOSE, 59).u16(handles.fid).u32(0).u16(9).zeros(12)),
      block(w().u16(handles.fid).u32(0)),
    ]),
  );
  client.send(Com.RENAME, block(w().u16(0x16), client.paths("o*.*", "n?w.*")));
  client.send(
    Com.FIND,
    block(w().u16(1).u16(0x16), Buffer.concat([client.paths(""), Buffer.of(5, 21, 0), Buffer.alloc(21, 1)])),
  );
  client.send(Com.ECHO, block(w().u16(2), Buffer.from("echo")));
  client.send(Com.FLUSH, block(w().u16(handles.fid)));
  client.send(Com.TRANSACTION, rapShareList());
  client.send(Com.LOGOFF_ANDX, block(andx()));
  for (const command of [Com.PROCESS_EXIT, Com.NT_CANCEL, Com.TREE_DISCONNECT]) client.send(command, block());
  return [...peer.sent.slice(1), pieces];
}

export const smb1AfterLogin: MakeTarget = async (sandbox) => ({
  seeds: [...(await record(sandbox, {})), ...(await record(sandbox, { unicode: false, ntStatus: false }))],
  run: afterLogin(sandbox, async () => {
    const { peer, client } = await logIn(sandbox, {});
    await openSmb1Handles(client);
    return { peer, address };
  }),
});

import { Fsctl } from "../../../server/fscc/fsctl.ts";
import { Connection } from "../../../server/smb2/connection.ts";
import { Writer } from "../../../server/wire/writer.ts";
import { bind, SRVSVC, shareEnum } from "../../support/rpc-client.ts";
import { alice } from "../../support/server.ts";
import {
  CommandCode,
  contexts,
  Dialect,
  Disposition,
  LockFlag,
  OplockLevel,
  RELATED_FILE,
  requests,
  Smb2Client,
} from "../../support/smb2-client.ts";
import { setScene } from "../commands/scene.ts";
import { openSmb2Handles, type Smb2Handles, smb2Cases } from "../commands/smb2.ts";
import type { MakeTarget } from "./engine.ts";
import { replaceAll, sequence } from "./mutate.ts";
import { Peer, type Sandbox } from "./sandbox.ts";
import { afterLogin, beforeLogin } from "./stage.ts";

const Header = { CHARGE: 6, CREDITS: 14, NEXT: 20, MESSAGE_ID: 24, TREE: 36, SESSION: 40, SIZE: 64 };
/** Seeds hold these, and each run puts its own handles in their place. */
const placeholders: Smb2Handles = {
  file: Buffer.alloc(16, "file "),
  folder: Buffer.alloc(16, "folder "),
  source: Buffer.alloc(16, "source "),
  resumeKey: Buffer.alloc(24, "key "),
};

/** Numbers the requests of a message in order, and gives ids to those that name a session or a tree. */
function numbering(firstId: number, ids: () => { session: bigint; tree: number }) {
  let next = firstId;
  return (message: Buffer) => {
    for (let at = 0, step = 1; step > 0 && at + Header.SIZE <= message.length && message[at] === 0xfe; at += step) {
      message.writeBigUInt64LE(BigInt(next), at + Header.MESSAGE_ID);
      next += Math.max(1, message.readUInt16LE(at + Header.CHARGE));
      if (message.readBigUInt64LE(at + Header.SESSION)) message.writeBigUInt64LE(ids().session, at + Header.SESSION);
      if (message.readUInt32LE(at + Header.TREE)) message.writeUInt32LE(ids().tree, at + Header.TREE);
      step = message.readUInt32LE(at + Header.NEXT);
    }
    return message;
  };
}

async function logIn({ core }: Sandbox, dialect: number, user = alice) {
  const peer = new Peer(core, Connection);
  const client = new Smb2Client(peer.socket);
  await client.negotiate({ dialect });
  const session = await client.logIn({ user });
  return { peer, tree: await session.connectTree("share") };
}

export const smb2BeforeLogin: MakeTarget = async (sandbox) => {
  const seeds: Buffer[] = [];
  for (const dialect of [Dialect.SMB_2_0_2, Dialect.SMB_3_0, Dialect.SMB_3_1_1]) {
    for (const user of [alice, { name: "", password: "" }]) {
      const { peer, tree } = await logIn(sandbox, dialect, user);
      tree.session.encrypt = dialect >= Dialect.SMB_3_0 && user === alice;
      await tree.send(requests.echo());
      seeds.push(sequence(...peer.sent));
      peer.close();
    }
  }
  seeds.push(
    new Writer()
      .u32(0x424d53ff)
      .u8(0x72)
      .zeros(28)
      .u16(22)
      .bytes(Buffer.from("\x02SMB 2.002\0\x02SMB 2.???\0"))
      .finish(),
  );
  const run = beforeLogin(() => {
    const peer = new Peer(sandbox.core, Connection);
    const session = () => (peer.lastReply.length >= Header.SIZE ? peer.lastReply.readBigUInt64LE(Header.SESSION) : 1n);
    return { peer, address: numbering(0, () => ({ session: session(), tree: 1 })) };
  });
  return { seeds, run };
};

/** What the access test has no use for. Each inner list is one compound. */
function moreRequests(): requests.RawRequest[][] {
  const { file, folder, source } = placeholders;
  const key = Buffer.alloc(16, 7);
  const open = (path: string, ...list: requests.Context[]) =>
    requests.create(path, { disposition: Disposition.OPEN_IF, contexts: list });
  const afpInfo = new Writer().bytes(Buffer.from("AFP\0")).u32(0x100).zeros(8).bytes(Buffer.alloc(44, 1)).finish();
  return [
    [open("leased", contexts.lease(key, 7, 1), contexts.durableV2(key), contexts.maximalAccess(), contexts.onDiskId())],
    [open("leased", contexts.lease(key, 3), contexts.durable(), ["AlSi", Buffer.alloc(8)])],
    [open("leased", contexts.reconnectV2(file, key))],
    [open("leased", contexts.reconnect(file))],
    [open("other", ["AAPL", new Writer().u32(1).u32(0).u64(7).u64(15).finish()], ["TWrp", Buffer.alloc(8)])],
    [open("", ["AAPL", new Writer().u32(1).u32(0).u64(7).u64(15).finish()]), requests.queryDirectory(RELATED_FILE)],
    [
      open("other:AFP_AfpInfo"),
      requests.write(RELATED_FILE, afpInfo),
      requests.read(RELATED_FILE),
      requests.close(RELATED_FILE),
    ],
    [
      open("other:s"),
      requests.write(RELATED_FILE, "data", 5000),
      requests.rename(RELATED_FILE, ":t"),
      requests.close(RELATED_FILE),
    ],
    [requests.create("empty/../other", { oplock: OplockLevel.BATCH }), requests.acknowledgeOplock(RELATED_FILE, 1)],
    [requests.acknowledgeLease(key, 1)],
    [requests.lock(file, [{ offset: 0, length: 1, flags: LockFlag.UNLOCK }], 0x11)],
    [requests.queryInfo(file, 15, { input: Buffer.from("\0\0\0\0\x03ONE\0"), flags: 1 })],
    [requests.queryDirectory(folder, '<.t?"', { flags: 0x11 })],
    [
      requests.ioctl(
        RELATED_FILE,
        Fsctl.VALIDATE_NEGOTIATE_INFO,
        new Writer().zeros(22).u16(1).u16(Dialect.SMB_3_0).finish(),
      ),
    ],
    [requests.ioctl(RELATED_FILE, Fsctl.QUERY_NETWORK_INTERFACE_INFO)],
    [
      requests.treeConnect("\\\\server\\IPC$"),
      requests.create("srvsvc"),
      requests.write(RELATED_FILE, bind(SRVSVC)),
      requests.read(RELATED_FILE),
      requests.ioctl(RELATED_FILE, Fsctl.PIPE_TRANSCEIVE, shareEnum()),
    ],
    [requests.ioctl(file, Fsctl.DUPLICATE_EXTENTS_TO_FILE, new Writer().bytes(source).u64(0).u64(0).u64(5).finish())],
    [{ ...requests.echo(), command: CommandCode.CANCEL }],
    [requests.logoff()],
  ];
}

export const smb2AfterLogin: MakeTarget = async (sandbox) => {
  setScene(sandbox.root);
  const recorder = await logIn(sandbox, Dialect.SMB_3_0_2);
  const seeds = [recorder.peer.sent[1]];
  recorder.tree.session.sign = false;
  recorder.tree.client.transmit = (message) => seeds.push(message);
  for (const list of [...smb2Cases.map(([, , build]) => [build(placeholders)]), ...moreRequests()])
    void recorder.tree.sendCompound(list);
  recorder.peer.close();

  let connections = 0;
  const run = afterLogin(sandbox, async () => {
    const { peer, tree } = await logIn(
      sandbox,
      [Dialect.SMB_3_1_1, Dialect.SMB_3_0_2, Dialect.SMB_2_1][connections++ % 3],
    );
    const handles = await openSmb2Handles(tree);
    const number = numbering(tree.client.nextMessageId, () => ({ session: tree.session.id, tree: tree.id }));
    const address = (message: Buffer) => {
      for (const [name, id] of Object.entries(handles)) replaceAll(message, placeholders[name], id);
      return number(message);
    };
    return { peer, address };
  });
  return { seeds, run };
};

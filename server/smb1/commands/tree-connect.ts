import type { Tree } from "../../core/model/tree.ts";
import { FILE_SYSTEM_NAME } from "../../fscc/query-fs.ts";
import { FILE_ALL_ACCESS } from "../../security/access-mask.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";
import { type Command, emptyReply } from "../command.ts";
import { MAX_BUFFER_SIZE } from "../dialect.ts";
import type { Request } from "../request.ts";
import { logOnImplicitly } from "./session-setup.ts";

const DISCONNECT_TID = 0x01;
const EXTENDED_RESPONSE = 0x08;
const SUPPORT_SEARCH_BITS = 0x01;
const ANY_SERVICE = "?????";

/** TREE_CONNECT (MS-CIFS 2.2.4.50), whose strings are never Unicode. */
export const treeConnect: Command = {
  needs: "connection",
  wordCounts: [0],
  async run(request) {
    const next = (): string => request.strings.oem.readPath(request.bytes);
    const [path, , service] = [next(), next(), next()];
    await connect(request, path, service);
    return { words: new Writer().u16(MAX_BUFFER_SIZE).u16(request.exchange.reply.tid) };
  },
};

/** TREE_CONNECT_ANDX (MS-CIFS 2.2.4.55, MS-SMB 2.2.4.7). Shares have no passwords of their own. */
export const treeConnectAndx: Command = {
  needs: "connection",
  wordCounts: [4],
  andx: true,
  async run(request) {
    const { words, bytes, strings, connection } = request;
    const flags = words.u16();
    const path = strings.readAligned(bytes.skip(words.u16()));
    const previous = request.findTree();
    const tree = await connect(request, path, strings.oem.read(bytes));
    if (flags & DISCONNECT_TID && previous) await request.core.trees.close(previous);

    const service = strings.oem.terminated(serviceOf(tree));
    if (connection.dialect !== "NT1") return { bytes: service };
    const reply = new Writer().u16(SUPPORT_SEARCH_BITS);
    if (flags & EXTENDED_RESPONSE) {
      reply.u32((tree.share?.grantFor(tree.session.user).mask ?? FILE_ALL_ACCESS) & FILE_ALL_ACCESS).u32(0);
    }
    return { words: reply, bytes: strings.after(service, tree.share ? FILE_SYSTEM_NAME : "") };
  },
};

/** TREE_DISCONNECT (MS-CIFS 2.2.4.51), which works after the session has gone too. */
export const treeDisconnect: Command = {
  needs: "connection",
  wordCounts: [0],
  async run({ core, tree }) {
    await core.trees.close(tree);
    return emptyReply;
  },
};

async function connect(request: Request, path: string, service: string): Promise<Tree> {
  const { connection, core, exchange } = request;
  if (connection.dialect === "CORE" && !request.findSession()) await logOnImplicitly(request);
  const tree = await core.trees.connect(request.session, path, { outlivesSession: true });
  try {
    request.refuseIfEncrypted(tree.share);
    if (![ANY_SERVICE, "", serviceOf(tree)].includes(service.toUpperCase())) throw new SmbError(Status.BAD_DEVICE_TYPE);
    const tid = connection.trees.add(tree);
    tree.onClose(() => connection.trees.delete(tid));
    exchange.reply.tid = tid;
  } catch (error) {
    await core.trees.close(tree);
    throw error;
  }
  return tree;
}

function serviceOf(tree: Tree): string {
  return tree.share ? "A:" : "IPC";
}

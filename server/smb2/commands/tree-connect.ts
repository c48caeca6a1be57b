import { refuseLogin } from "../../auth/failures.ts";
import { IPC_SHARE, type Tree } from "../../core/model/tree.ts";
import { FILE_ALL_ACCESS } from "../../security/access-mask.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";
import type { Command } from "../command.ts";
import { Capability } from "../dialect.ts";
import { Logon } from "../logon.ts";

const REPLY_SIZE = 16;
const ShareType = { DISK: 1, PIPE: 2 } as const;
const ShareFlag = { NO_CACHING: 0x0030, ACCESS_BASED_DIRECTORY_ENUM: 0x0800, ENCRYPT_DATA: 0x8000 } as const;
const CAP_CONTINUOUS_AVAILABILITY = 0x10;

/** TREE_CONNECT (MS-SMB2 2.2.9 and 3.3.5.7). */
export const treeConnect: Command = {
  needs: "session",
  async run({ body, connection, core, header, session }) {
    const field = body.at(body.skip(2).u16(), body.u16());
    const path = field.utf16(field.remaining).replace(/\0+$/, "");
    const logon = Logon.of(session);
    if (logon) logon.hasAskedForTree = true;
    // A null session gets one tree of IPC$, which has no pipe for it, and does not learn which shares exist.
    if (logon?.isStranger && (session.trees.size > 0 || !path.toUpperCase().endsWith(`\\${IPC_SHARE}`)))
      return refuseLogin(core, connection.wire.address, "guest_disabled");
    const tree = await core.trees.connect(session, path);
    if (tree.share?.config.encryption === "Required" && !logon?.sealer) {
      connection.warnOnce("refused a guest or a client that cannot encrypt: the share's encryption is Required", {
        share: tree.share.name,
      });
      await core.trees.close(tree);
      throw new SmbError(Status.ACCESS_DENIED);
    }
    if (!tree.share) tree.onClose(() => logon?.pipes.closeAllOf(tree));
    connection.dialledHost = /^\\\\([^\\]*)/.exec(path)?.[1] ?? "";
    header.treeId = tree.id;
    return describe(tree, (connection.terms.capabilities & Capability.PERSISTENT_HANDLES) !== 0);
  },
};

function describe({ share, session }: Tree, clientHasPersistentHandles: boolean): Buffer {
  const reply = new Writer(REPLY_SIZE).u16(REPLY_SIZE);
  if (!share) return reply.u16(ShareType.PIPE).u32(ShareFlag.NO_CACHING).u32(0).u32(FILE_ALL_ACCESS).finish();
  const { accessBasedEnumeration, continuousAvailability, encryption, readOnly } = share.config;
  const flags =
    (accessBasedEnumeration ? ShareFlag.ACCESS_BASED_DIRECTORY_ENUM : 0) |
    (encryption === "Required" ? ShareFlag.ENCRYPT_DATA : 0);
  const available = continuousAvailability && !readOnly && clientHasPersistentHandles;
  reply.u16(ShareType.DISK).u32(flags);
  reply.u32(available ? CAP_CONTINUOUS_AVAILABILITY : 0);
  return reply.u32(share.grantFor(session.user).mask & FILE_ALL_ACCESS).finish();
}

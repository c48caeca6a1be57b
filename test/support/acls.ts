import { FILE_ALL_ACCESS } from "../../server/security/access-mask.ts";
import { encodeDescriptor } from "../../server/security/descriptor.ts";
import { userSid } from "../../server/security/token.ts";
import type { Smb2Tree } from "./smb2-client.ts";

/** Gives a file or folder an ACL that allows one user alone, and that nothing inherits. */
export async function keepFor(tree: Smb2Tree, path: string, user: { name: string }) {
  const aces = [{ type: 0, flags: 0, mask: FILE_ALL_ACCESS, sid: userSid(user.name) }];
  const file = await tree.create(path);
  await tree.setInfo(file, 0, encodeDescriptor({ dacl: { control: 0, aces } }), { type: 3, additional: 4 });
  await tree.close(file);
}

/**
 * A small SMB2 client, for what no real client can be made to send.
 *
 *   const tree = await connectShare(server);              // alice, SMB 3.1.1, signed
 *   const file = await tree.create("a.txt", { disposition: Disposition.OPEN_IF });
 *   await tree.write(file, "hello");
 *   await tree.close(file);
 *   tree.client.disconnect();
 *
 * A tree's methods throw an SmbError for an error status; `statusOf` gives its name. `tree.send` and
 * `tree.compound` take what `requests` builds, and give the raw replies whatever their status.
 */
import { alice } from "./server.ts";
import { type ClientOptions, Smb2Client } from "./smb2-client/client.ts";
import type { LoginOptions } from "./smb2-client/session.ts";

export { Dialect } from "../../server/smb2/dialect.ts";
export { CommandCode, Flag } from "../../server/smb2/header.ts";
export { type Reply, Smb2Client } from "./smb2-client/client.ts";
export * as requests from "./smb2-client/requests.ts";
export { contexts, Disposition, LockFlag, OplockLevel, RELATED_FILE } from "./smb2-client/requests.ts";
export { type Handle, parseCreate, Smb2Tree } from "./smb2-client/tree.ts";
export { statusOf } from "./status.ts";

export async function connectShare(
  server: { host: string; port: number; share: string },
  options: ClientOptions & Partial<LoginOptions> & { share?: string } = {},
) {
  const client = await Smb2Client.connect(server, options);
  try {
    const session = await client.logIn({ user: alice, ...options });
    return await session.connectTree(options.share ?? server.share);
  } catch (error) {
    client.disconnect();
    throw error;
  }
}

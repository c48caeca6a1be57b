/**
 * An SMB1 client for what no real client sends.
 *
 *   const client = await connectSmb1(server, { unicode: false });
 *   const { entries, ended } = await findFirst(client, "\\*", { level: 1 });
 *
 * Nothing throws for an error status: each reply has its `status` by name, or as "class/code" for a DOS error.
 */
import { type ClientOptions, Smb1Client } from "./smb1-client/client.ts";
import { alice, type TestUser } from "./server.ts";

export * from "./smb1-client/client.ts";
export * from "./smb1-client/files.ts";
export * from "./smb1-client/find.ts";
export * from "./smb1-client/transaction.ts";

export const SMB1 = { protocol: { smb1: true, signing: "Optional" } };

export async function connectSmb1(
  server: { host: string; port: number; share: string },
  options: ClientOptions & { user?: TestUser; share?: string } = {},
) {
  const client = await Smb1Client.negotiate(server, options);
  const { status } = await client.logOn(options.user ?? alice);
  const tree = status === "SUCCESS" ? await client.treeConnect(options.share ?? server.share) : undefined;
  if (tree?.status !== "SUCCESS") throw new Error(`could not connect: ${tree?.status ?? status}`);
  return client;
}

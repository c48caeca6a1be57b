import { onTestFinished } from "vitest";
import { serverForOne } from "../support/fixture.ts";
import type { ServerOptions } from "../support/server.ts";
import { connectShare } from "../support/smb2-client.ts";

/** A server on `root` and a client of it, which end with the test. */
export async function serve(root: string, options: ServerOptions = {}) {
  const server = await serverForOne({ root, ...options });
  const connect = async (share?: string) => {
    const tree = await connectShare(server, { share });
    onTestFinished(() => tree.client.disconnect());
    return tree;
  };
  return { server, connect, tree: await connect() };
}

import { onTestFinished } from "vitest";
import { type ServerOptions, startTestServer } from "../support/server.ts";
import { connectShare } from "../support/smb2-client.ts";

/** A server on `root` and a client of it, which end with the test. */
export async function serve(root: string, options: ServerOptions = {}) {
  const server = await startTestServer({ root, ...options });
  onTestFinished(() => server.stop());
  const connect = async (share?: string) => {
    const tree = await connectShare(server, { share });
    onTestFinished(() => tree.client.disconnect());
    return tree;
  };
  return { server, connect, tree: await connect() };
}

import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { serverForOne } from "../support/fixture.ts";
import type { ServerOptions } from "../support/server.ts";
import { connectShare } from "../support/smb2-client.ts";
import { testFolder } from "../support/volume.ts";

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

/** The options that put a C file of this folder between the server and the C library. */
export function preloading(source: string): ServerOptions {
  const library = join(testFolder(), "preload.so");
  execFileSync("cc", ["-shared", "-fPIC", "-o", library, join(import.meta.dirname, source)]);
  return { env: { LD_PRELOAD: library } };
}

import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { afterAll, afterEach, beforeAll, onTestFinished } from "vitest";
import { type ServerOptions, startTestServer, TestServer } from "./server.ts";
import { connectShare, type Smb2Tree } from "./smb2-client.ts";

/** A server that runs while the enclosing tests do. */
export function serverForAll(options: ServerOptions = {}): TestServer {
  const server = new TestServer(options);
  beforeAll(async () => {
    await server.create();
  });
  afterAll(() => server.stop());
  return server;
}

/** A server that is stopped when this test ends. */
export async function serverForOne(options: ServerOptions = {}): Promise<TestServer> {
  const server = await startTestServer(options);
  onTestFinished(() => server.stop());
  return server;
}

/** As `serverForAll`, with SMB2 clients. Those that a test connects are disconnected after it. */
export function useServer(options: ServerOptions = {}) {
  const trees: Smb2Tree[] = [];
  const fixture = {
    server: serverForAll(options),
    async connect(how?: Parameters<typeof connectShare>[1]) {
      const tree = await connectShare(fixture.server, how);
      trees.push(tree);
      return tree;
    },
    /** Writes files as another process would. A path that ends in a slash is a folder. */
    put(...paths: string[]) {
      for (const path of paths) {
        mkdirSync(dirname(fixture.server.path(`${path}x`)), { recursive: true });
        if (!path.endsWith("/")) writeFileSync(fixture.server.path(path), path);
      }
    },
  };
  afterEach(() => {
    for (const tree of trees.splice(0)) tree.client.disconnect();
  });
  return fixture;
}

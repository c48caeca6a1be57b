import { once } from "node:events";
import { mkdir, rm } from "node:fs/promises";
import { createServer } from "node:http";
import { join } from "node:path";
import type { Core } from "../core/core.ts";
import { controlFolder, requirePrivate } from "./control-address.ts";
import { takeSnapshot } from "./snapshot.ts";

type Answer = [code: number, body: object];

/** Serves `kubesmb status` to the server's own user. If it cannot, it says so and the shares are still served. */
export async function startControlSocket(core: Core): Promise<{ close(): Promise<void> }> {
  const server = createServer((request, response) => {
    const send = ([code, body]: Answer): void => void response.writeHead(code).end(JSON.stringify(body));
    answer(core, `${request.method} ${request.url}`).then(send, (error: unknown) => {
      core.reporter.report("answering kubesmb status", error);
      send([500, { message: "the server failed: see its log" }]);
    });
  });
  try {
    const folder = controlFolder();
    await mkdir(folder, { recursive: true, mode: 0o700 });
    await requirePrivate(folder);
    // A restarted container has the process id of the one that died.
    const path = join(folder, `${process.pid}.sock`);
    await rm(path, { force: true });
    await once(server.listen(path), "listening");
    server.on("error", (error) => core.reporter.report("accepting kubesmb status", error));
  } catch (error) {
    core.log.warn(`kubesmb status will not work (${(error as Error).message}): set KUBESMB_RUNTIME_DIR`);
  }
  return {
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}

async function answer(core: Core, request: string): Promise<Answer> {
  if (request === "GET /status") return [200, takeSnapshot(core)];
  const [, kind, id = ""] = /^DELETE \/(session|handle)\/(\d{1,20})$/.exec(request) ?? [];
  if (kind === "session") {
    const session = core.sessions.get(BigInt(id));
    if (!session) return [404, { message: `there is no session ${id}` }];
    core.log.warn({ session: id, client: session.client.address }, "an administrator closed a session");
    await core.sessions.close(session, { keepDurable: false });
  } else if (kind === "handle") {
    const ofile = core.openFiles.get(Number(id));
    if (!ofile) return [404, { message: `there is no handle ${id}` }];
    core.log.warn({ share: ofile.share.name, path: ofile.path }, "an administrator closed a handle");
    await core.closer.discard(ofile);
  } else {
    return [400, { message: "this server does not know that request" }];
  }
  return [200, { message: `closed ${kind} ${id}` }];
}

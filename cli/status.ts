import { once } from "node:events";
import { type IncomingMessage, request } from "node:http";
import { json } from "node:stream/consumers";
import { findServers } from "../server/admin/control-address.ts";
import { escapeControls } from "../server/telemetry/escape.ts";
import type { Snapshot } from "../server/admin/snapshot.ts";
import { statusTables } from "./status-tables.ts";

export interface StatusOptions {
  json?: boolean;
  pid?: string;
  closeSession?: string;
  closeHandle?: string;
}

const ANSWER_WITHIN_SECONDS = 30;

export async function status({ json: asJson, pid, closeSession, closeHandle }: StatusOptions): Promise<string> {
  const socketPath = await chooseServer(pid);
  if (closeSession ?? closeHandle) {
    const path = closeSession ? `/session/${closeSession}` : `/handle/${closeHandle}`;
    const answer = await ask<{ message: string }>(socketPath, "DELETE", path);
    return asJson ? JSON.stringify(answer) : answer.message;
  }
  const snapshot = await ask<Snapshot>(socketPath, "GET", "/status");
  return asJson ? JSON.stringify(snapshot, null, 2).split("\n").map(escapeControls).join("\n") : statusTables(snapshot);
}

async function chooseServer(pid: string | undefined): Promise<string> {
  const [server, ...others] = (await findServers()).filter((it) => !pid || it.pid === Number(pid));
  if (!server) {
    throw new Error(
      pid
        ? `no server has the process id ${pid}`
        : "no server runs here as this user. On Kubernetes: kubectl exec POD -c kubesmb -- kubesmb status",
    );
  }
  if (others.length > 0) {
    throw new Error(
      `several servers run here: add --pid with one of ${[server, ...others].map((it) => it.pid).join(", ")}`,
    );
  }
  return server.socketPath;
}

async function ask<T>(socketPath: string, method: string, path: string): Promise<T> {
  const asking = request({ socketPath, method, path, agent: false, timeout: ANSWER_WITHIN_SECONDS * 1000 }).end();
  asking.on("timeout", () => {
    asking.destroy(new Error(`no answer in ${ANSWER_WITHIN_SECONDS} s: the volume may be stalled`));
  });
  const [response] = (await once(asking, "response")) as [IncomingMessage];
  const body = await json(response);
  if (response.statusCode !== 200) throw new Error((body as { message: string }).message);
  return body as T;
}

import { once } from "node:events";
import { type IncomingMessage, request } from "node:http";
import { json } from "node:stream/consumers";
import { type Command, InvalidArgumentError, Option } from "commander";
import { findServers } from "../server/telemetry/control-address.ts";
import { escapeControls } from "../server/telemetry/escape.ts";
import type { Snapshot } from "../server/telemetry/snapshot.ts";
import { statusTables } from "./status-tables.ts";

interface StatusOptions {
  json?: boolean;
  pid?: string;
  closeSession?: string;
  closeHandle?: string;
}

const ANSWER_WITHIN_SECONDS = 30;

export function addStatusCommand(program: Command): void {
  program
    .command("status")
    .description("show who is connected to the server that runs here, and their files, odirs and locks")
    .option("--json", "print JSON instead of tables")
    .option("--pid <pid>", "which server, if several run here", digits)
    .option("--close-handle <id>", "close this handle, and release its locks", digits)
    .addOption(
      new Option("--close-session <id>", "end this session, and close all that it has open")
        .argParser(digits)
        .conflicts("closeHandle"),
    )
    .addHelpText(
      "after",
      "\nExamples:\n  kubectl exec photos-smb-0 -- kubesmb status\n  kubesmb status --close-handle 4711",
    )
    .action(async (options: StatusOptions, command: Command) => {
      try {
        console.log(await status(options));
      } catch (error) {
        command.error(`error: ${(error as Error).message}`);
      }
    });
}

function digits(value: string): string {
  if (!/^\d{1,20}$/.test(value)) throw new InvalidArgumentError("It must be a number.");
  return value;
}

async function status({ json: asJson, pid, closeSession, closeHandle }: StatusOptions): Promise<string> {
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

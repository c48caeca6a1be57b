import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { makeTempFolder } from "../test/support/process.ts";
import type { Afterwards } from "./cgroup.ts";
import type { Condition } from "./conditions.ts";
import { PASSWORD, type Server, startKubesmb, USER } from "./kubesmb.ts";
import { type Outcome, succeed, terminate } from "./programs.ts";
import { startSamba } from "./samba.ts";

export const SHARE = "bench";
/** Linux shares the CPUs out by session, as it does by pod. smbd has its own, so ours must not be the clients'. */
const OWN_SESSION = ["setsid"];

/** A pod has to pass its probes and get a route before a client can reach it, and most clients come far later. */
const UP_FOR_SECONDS = 5;

export interface Settings {
  /** Holds the fixtures: each server has its own copy, so that neither watches the other's writes. */
  folder: string;
  runs: number;
  /** The program that runs our server. */
  node: string;
  condition?: Condition;
}

/** A running server, with the folder that it shares. */
export interface Target extends Server {
  root: string;
}

/** Starts both servers afresh for `work`. `protocol` is what our server needs beyond its defaults. */
export async function withServers<T>(
  { folder, node, condition }: Settings,
  protocol: object,
  work: (ours: Target, samba: Target) => Promise<T>,
): Promise<T> {
  const scratch = makeTempFolder();
  const upForSeconds = condition?.upForSeconds ?? UP_FOR_SECONDS;
  const started: Target[] = [];
  const undoings: (() => unknown)[] = [];
  const afterwards: Afterwards = (undo) => undoings.push(undo);
  const start = async (name: string, launch: (root: string) => Promise<Server>): Promise<Target> => {
    const root = join(folder, name);
    mkdirSync(root, { recursive: true });
    const target = { ...(await launch(condition?.volume?.(root, afterwards) ?? root)), root };
    started.push(target);
    condition?.restrain?.(target, afterwards);
    return { ...target, port: (await condition?.port?.(target, scratch, afterwards)) ?? target.port };
  };
  try {
    const ours = await start("kubesmb", (root) =>
      startKubesmb(scratch, { [SHARE]: { folder: root } }, protocol, {
        wrapper: OWN_SESSION,
        node,
        warmUp: upForSeconds > 0,
      }),
    );
    const samba = await start("samba", (root) => startSamba(scratch, { [SHARE]: root }));
    await sleep(upForSeconds * 1000);
    condition?.surround?.(afterwards);
    return await work(ours, samba);
  } finally {
    await Promise.all(started.map((target) => terminate(target.process)));
    for (const undo of undoings) await undo();
    rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** What smbclient and smbtorture need to reach a target. */
export function clientArguments({ port }: Target): string[] {
  return [`//127.0.0.1/${SHARE}`, "-p", String(port), `--user=${USER}%${PASSWORD}`, "--configfile=/dev/null"];
}

export async function smbclient(target: Target, commands: string, options: string[] = []): Promise<Outcome> {
  const outcome = await succeed("smbclient", [...clientArguments(target), ...options, "-c", commands]);
  // smbclient can exit 0 when one command of several has failed.
  const [failure] = /^.*NT_STATUS_.*$/m.exec(outcome.output) ?? [];
  if (failure) throw new Error(`${target.name}: ${failure}`);
  return outcome;
}

export function expectListed(output: string, files: number): void {
  const listed = output.match(/^ {2}file-\d+\.dat /gm)?.length ?? 0;
  if (listed !== files) throw new Error(`${listed} files were listed, not ${files}`);
}

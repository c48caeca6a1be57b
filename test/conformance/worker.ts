import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { PASSWORD, startKubesmb, USER } from "../../bench/kubesmb.ts";
import { hasEnded, run, terminate } from "../../bench/programs.ts";
import { inDebian13 } from "../support/debian13.ts";
import type { Result } from "./cases.ts";

export interface Verdict {
  result: Result;
  /** The first line that says why it did not pass. */
  reason: string;
  output: string;
}

type Server = Awaited<ReturnType<typeof startKubesmb>>;

const SHARE = "torture";

/** Runs cases one after another, on a server and a share of its own. */
export class Worker {
  readonly #scratch: string;
  readonly #timeoutSeconds: number;
  #server: Server | undefined;

  constructor(scratch: string, timeoutSeconds: number) {
    this.#scratch = scratch;
    this.#timeoutSeconds = timeoutSeconds;
  }

  async run(name: string): Promise<Verdict> {
    this.#server ??= await this.#start();
    const { port, process: server, log } = this.#server;
    const [program, ...args] = inDebian13(
      [this.#scratch],
      // This process may not be allowed to end one of root's.
      "timeout",
      "--signal=KILL",
      String(this.#timeoutSeconds),
      "smbtorture",
      `//127.0.0.1/${SHARE}`,
      "-p",
      String(port),
      `--user=${USER}%${PASSWORD}`,
      "--seed=1",
      "--option=client min protocol=CORE",
      `--basedir=${this.#scratch}`,
      name,
    );
    const { code, output } = await run(program, args);
    const verdict = { ...judge(output), output };
    if (code === null) Object.assign(verdict, { result: "fail", reason: `timed out or crashed; ${verdict.reason}` });
    if (hasEnded(server)) Object.assign(verdict, { result: "fail", reason: "THE SERVER DIED" });
    if (verdict.result === "fail") {
      // A failed case leaves files and durable handles behind, which would fail the next one.
      await this.stop();
      verdict.output += `\n--- the server's log ---\n${log()}`;
    }
    return verdict;
  }

  async stop(): Promise<void> {
    if (this.#server) await terminate(this.#server.process);
    this.#server = undefined;
  }

  #start(): Promise<Server> {
    const folder = join(this.#scratch, SHARE);
    rmSync(this.#scratch, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    const shares = { [SHARE]: { folder } };
    return startKubesmb(this.#scratch, shares, { smb1: true, signing: "Optional" });
  }
}

function judge(output: string): Pick<Verdict, "result" | "reason"> {
  const [failure, why = ""] = /^(?:failure|error): .*\n(.*)/m.exec(output) ?? [];
  if (failure) return { result: "fail", reason: why.replace(/^\S*source4\/torture\//, "") };
  if (/^success: /m.test(output)) return { result: "pass", reason: "" };
  const [skip, because = ""] = /^skip: .*\n(.*)/m.exec(output) ?? [];
  if (skip) return { result: "skip", reason: `skipped: ${because}` };
  return { result: "fail", reason: output.trimEnd().split("\n").at(-1) ?? "" };
}

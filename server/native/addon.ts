import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";

export interface Addon {
  readonly operations: Record<string, number>;
  readonly O_PATH: number;
  start(onFinished: (id: number) => void): void;
  submit(arena: Buffer, steps: number, data: Buffer, id: number): void;
  runNow(arena: Buffer, steps: number, data: Buffer, id: number): void;
  /** Gives an `Outcome` of companion.h. */
  runAside(arena: Buffer, steps: number, data: Buffer, id: number): number;
  /** Gives how many bytes the kernel took, with the prefix's four: none if the socket is full or has failed. */
  sendNow(socket: number, prefix: number, ...parts: Buffer[]): number;
  keepAlive(wanted: boolean): void;
  /** See kerberos.ts. */
  kerberos(call: string, ...inputs: Buffer[]): Promise<[code: number, message: string, ...outputs: Buffer[]]>;
}

function load(): Addon {
  // This file and the bundle are both two folders deep.
  const built = new URL(`../../dist/native/kubesmb-linux-${process.arch}.node`, import.meta.url);
  const path = process.env.KUBESMB_ADDON ?? fileURLToPath(built);
  try {
    return createRequire(import.meta.url)(path) as Addon;
  } catch (error) {
    const cause = existsSync(path) ? ` (${(error as Error).message})` : "";
    throw new Error(
      `this copy of kubesmb has no addon that loads on linux-${process.arch}${cause}: with a C compiler, run "npm run build" in a clone, or install from a git URL`,
    );
  }
}

export const addon: Addon = load();

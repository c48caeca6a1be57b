import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";

export interface Addon {
  readonly operations: Record<string, number>;
  readonly O_PATH: number;
  start(onFinished: (id: number) => void): void;
  submit(arena: Buffer, steps: number, data: Buffer, id: number): void;
  runNow(arena: Buffer, steps: number, data: Buffer, id: number): void;
  awaitBriefly(microseconds: number): void;
  keepAlive(wanted: boolean): void;
}

function load(): Addon {
  // The tests run this file from the sources, which are one folder less deep.
  const dist = new URL(import.meta.url.endsWith(".ts") ? "../../dist/" : "../../", import.meta.url);
  const path = process.env.KUBESMB_ADDON ?? fileURLToPath(new URL(`native/kubesmb-linux-${process.arch}.node`, dist));
  if (!existsSync(path)) {
    throw new Error(
      `this copy of kubesmb has no addon for ${process.arch}: install a C compiler and run "npm run build"`,
    );
  }
  return createRequire(import.meta.url)(path) as Addon;
}

export const addon: Addon = load();

import { loadAddon } from "./load.ts";

export interface Addon {
  readonly operations: Record<string, number>;
  readonly O_PATH: number;
  start(onFinished: (id: number) => void): void;
  submit(arena: Buffer, steps: number, data: Buffer, id: number): void;
  runNow(arena: Buffer, steps: number, data: Buffer, id: number): void;
  awaitBriefly(microseconds: number): void;
  keepAlive(wanted: boolean): void;
}

export const addon = loadAddon("system") as Addon;

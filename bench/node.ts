import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { projectRoot } from "../test/support/process.ts";
import { succeed } from "./programs.ts";

/** The major release of Node that the image is built on. */
export function imageRelease(): string {
  const [, major] = /^ARG BASE_IMAGE=.*node:(\d+)/m.exec(readFileSync(join(projectRoot, "Dockerfile"), "utf8")) ?? [];
  if (!major) throw new Error("the Dockerfile names no release of Node");
  return major;
}

/** Downloads that release into `folder` unless it is there, and gives the program's path. */
export async function provideNode(folder: string, release: string): Promise<string> {
  const prefix = join(folder, `node-${release}`);
  const name = `node-linux-${process.arch}`;
  const program = join(prefix, "node_modules", name, "bin/node");
  if (!existsSync(program))
    await succeed("npm", ["install", "--ignore-scripts", "--prefix", prefix, `${name}@${release}`]);
  return program;
}

import { execFile } from "node:child_process";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

const TOOL = fileURLToPath(new URL("kernel-client", import.meta.url));

/**
 * Mounts a share with the Linux kernel's client and runs `script` in it, under `busybox sh -e`.
 * Gives what it printed, or throws that if it fails. Each call boots a machine, so do much in one.
 */
export async function kernelClient(
  port: number,
  share: string,
  options: string,
  script: string,
  env = {},
): Promise<string> {
  const folder = await mkdtemp(join(tmpdir(), "kubesmb-kernel-"));
  try {
    await writeFile(join(folder, "script"), script);
    const args = [String(port), share, options, join(folder, "script")];
    return (await promisify(execFile)(TOOL, args, { env: { ...process.env, ...env } })).stdout;
  } catch (error) {
    const { stdout, stderr } = error as { stdout: string; stderr: string };
    throw new Error(`the kernel client failed:\n${stdout}${stderr}`, { cause: error });
  } finally {
    await rm(folder, { recursive: true });
  }
}

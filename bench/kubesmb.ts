import { type ChildProcess, spawn } from "node:child_process";
import { closeSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { freePort, listens, terminate } from "./programs.ts";

export const USER = "alice";
export const PASSWORD = "Loopback-0nly";

export interface Server {
  name: string;
  port: number;
  process: ChildProcess;
}

/** Starts the built server on loopback. Its manifest and log go in `scratch`. */
export async function startKubesmb(
  scratch: string,
  shares: Record<string, { folder: string }>,
  protocol: object,
): Promise<Server> {
  const apiVersion = "kubesmb.io/v1alpha1";
  const users = [{ name: USER, passwordSecretRef: { name: USER, key: "password" } }];
  const objects = [
    { apiVersion: "v1", kind: "Secret", metadata: { name: USER }, stringData: { password: PASSWORD } },
    { apiVersion, kind: "SmbServer", metadata: { name: "kubesmb" }, spec: { protocol } },
    ...Object.keys(shares).map((name) => ({
      apiVersion,
      kind: "SmbShare",
      metadata: { name },
      spec: { serverRef: { name: "kubesmb" }, storage: { claimName: name }, users },
    })),
  ];
  const manifest = join(scratch, "kubesmb.yaml");
  writeFileSync(manifest, objects.map((object) => JSON.stringify(object)).join("\n---\n"));

  const port = await freePort();
  const main = fileURLToPath(new URL("../bin/kubesmb.js", import.meta.url));
  const volumes = Object.entries(shares).flatMap(([name, { folder }]) => ["--volume", `${name}=${folder}`]);
  const addresses = ["--listen", `127.0.0.1:${port}`, "--metrics-listen", `127.0.0.1:${await freePort()}`];
  const logFile = join(scratch, "kubesmb.log");
  const log = openSync(logFile, "a");
  const child = spawn(process.execPath, [main, "serve", "-f", manifest, ...volumes, ...addresses], {
    stdio: ["ignore", log, log],
  });
  closeSync(log);
  process.once("exit", () => child.kill("SIGKILL"));
  if (!(await listens(child, port))) {
    await terminate(child);
    throw new Error(`kubesmb did not start:\n${readFileSync(logFile, "utf8")}`);
  }
  return { name: "kubesmb", port, process: child };
}

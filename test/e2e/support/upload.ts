import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { smbclientArgs } from "../../support/smbclient.ts";

/** An upload by smbclient that lasts until it is finished, on one connection and one handle. */
export function startUpload(target, file: string, user = target.user) {
  const child = spawn("smbclient", [...smbclientArgs(target, { user }), `--command=put - ${file}`]);
  const exited = once(child, "close");
  let output = "";
  let sent = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
  child.stdin.on("error", () => {});
  const send = () => {
    const chunk = randomBytes(8192).toString("hex");
    sent += chunk;
    child.stdin.write(chunk);
  };
  const timer = setInterval(send, 50).unref();
  return {
    async finish() {
      clearInterval(timer);
      send();
      child.stdin.end();
      const [code] = await exited;
      return { sent, failure: code === 0 && !output.includes("NT_STATUS_") ? undefined : output };
    },
  };
}

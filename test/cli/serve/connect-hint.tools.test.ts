import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { API_VERSION } from "../../../crds/index.ts";
import { cliPath, run, start } from "../../support/process.ts";
import { testFolder } from "../../support/volume.ts";

const share = {
  apiVersion: API_VERSION,
  kind: "SmbShare",
  metadata: { name: "photos" },
  spec: { storage: { claimName: "data" } },
};

test.for([
  ["a folder", [".", "--name", "Bob's files"]],
  ["a manifest with no users", ["-f", "m.yaml", "--volume", "data=."]],
] as const)("the line that is printed for %s connects when it is pasted into a shell", async ([, args]) => {
  const cwd = testFolder();
  writeFileSync(join(cwd, "m.yaml"), JSON.stringify(share));
  const server = start(process.execPath, [cliPath, "serve", "--listen", "127.0.0.1:0", ...args], { cwd });
  onTestFinished(() => server.stop("SIGKILL"));
  const [line] = await server.printed(/smbclient .*(?=\n)/);
  expect(await run("sh", ["-c", `${line} -c 'put - hello.txt'`], { input: "hello" })).toMatchObject({ code: 0 });
  expect(readFileSync(join(cwd, "hello.txt"), "utf8")).toBe("hello");
});

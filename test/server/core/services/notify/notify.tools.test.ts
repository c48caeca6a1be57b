import { writeFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { useServer } from "../../../../support/fixture.ts";
import { start, until } from "../../../../support/process.ts";
import { smbclient, smbclientArgs } from "../../../../support/smbclient.ts";

const fx = useServer();

test("smbclient's notify prints what another client and another process do", async () => {
  const { server } = fx;
  fx.put("watched/");
  const watcher = start("stdbuf", ["-oL", "smbclient", ...smbclientArgs(server), "--command=notify watched"]);
  onTestFinished(async () => {
    await watcher.stop("SIGKILL");
  });
  let count = 0;
  await until("it tells of an outside file", () => {
    writeFileSync(server.path("watched", `outside${count++}`), "");
    return /0001 outside\d/.test(watcher.output);
  });
  await smbclient(server, "mkdir watched/a; rename watched/a watched/b; rmdir watched/b");
  await watcher.printed(/0002 b/);
  expect(watcher.output.match(/^\d{4} [ab]$/gm)).toEqual(["0001 a", "0004 a", "0005 b", "0002 b"]);
});

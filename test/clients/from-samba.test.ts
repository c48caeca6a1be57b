import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { PASSWORD, USER } from "../../bench/kubesmb.ts";
import { terminate } from "../../bench/programs.ts";
import { startSamba } from "../../bench/samba.ts";
import { makeTempFolder } from "../support/process.ts";
import { startTestServer } from "../support/server.ts";
import { smbclient } from "../support/smbclient.ts";

test("a volume that Samba served keeps its attributes, creation times and streams, in both directions", async () => {
  const scratch = makeTempFolder();
  const root = join(scratch, "volume");
  mkdirSync(root);
  onTestFinished(() => rmSync(scratch, { recursive: true, force: true }));
  const { port, process: smbd } = await startSamba(scratch, { share: root }, ["vfs objects = streams_xattr"]);
  onTestFinished(() => terminate(smbd));
  const server = await startTestServer({ root });
  onTestFinished(() => server.stop());
  const viaSamba = (commands: string, input?: string) =>
    smbclient({ host: "127.0.0.1", port, share: "share" }, commands, {
      user: { name: USER, password: PASSWORD },
      input,
    });
  const viaUs = (commands: string, input?: string) => smbclient(server, commands, { input });

  for (const [name, write, read] of [
    ["theirs", viaSamba, viaUs],
    ["ours", viaUs, viaSamba],
  ] as const) {
    await write(`put - ${name}`, "data");
    await write(`put - ${name}:Zone.Identifier`, "ZoneId=3");
    await write(`utimes ${name} 2001:02:03-04:05:06 -1 -1 -1; setmode ${name} +hs`);
    const info = await read(`allinfo ${name}`);
    expect(info).toMatch(/create_time:\s+Sat Feb {2}3 04:05:06 2001/);
    expect(info).toContain("attributes: HSA");
    expect(info).toContain("stream: [:Zone.Identifier:$DATA], 8 bytes");
    expect(await read(`get ${name}:Zone.Identifier -`)).toContain("ZoneId=3");
  }
});

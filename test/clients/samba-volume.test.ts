/** One folder, served by the real smbd and by us: each reads what the other stored. */
import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { PASSWORD, USER } from "../../bench/kubesmb.ts";
import { startSamba } from "../../bench/samba.ts";
import { serverForAll } from "../support/fixture.ts";
import { makeTempFolder } from "../support/process.ts";
import { asRoot } from "../support/root.ts";
import { smbclient } from "../support/smbclient.ts";

const scratch = makeTempFolder();
const server = serverForAll();
let samba: Awaited<ReturnType<typeof startSamba>>;

beforeAll(async () => {
  samba = await startSamba(scratch, { share: server.root }, [
    "vfs objects = streams_xattr",
    "inherit owner = unix only",
  ]);
});
afterAll(async () => {
  await samba.stop();
  asRoot("rm", "-r", scratch);
});

const clients = {
  kubesmb: (commands: string) => smbclient(server, commands, { cwd: scratch }),
  Samba: (commands: string) =>
    smbclient({ host: server.host, share: server.share, port: samba.port }, commands, {
      cwd: scratch,
      user: { name: USER, password: PASSWORD },
    }),
};

test.for([
  ["Samba", "kubesmb", "-1"],
  ["kubesmb", "Samba", "-1"],
  ["kubesmb", "Samba", "2005:05:05-05:05:05"],
] as const)("what %s stores, %s reads (change time %s)", async ([writer, reader, changeTime]) => {
  const [name, stream] = [randomBytes(4).toString("hex"), randomBytes(300)];
  writeFileSync(join(scratch, "local"), stream);
  await clients[writer](
    [
      `put local ${name}; put local ${name}:notes; setea ${name} COLOUR blue; setmode ${name} +hs`,
      `utimes ${name} 2001:01:01-01:01:01 -1 2003:03:03-03:03:03 ${changeTime}`,
    ].join("; "),
  );
  const told = await clients[reader](`allinfo ${name}; geteas ${name}; get ${name}:notes back`);
  expect(told).toMatch(/create_time: +Mon Jan +1 01:01:01 2001/);
  expect(told).toMatch(/attributes: \w+ \(26\)/);
  expect(told).toContain("stream: [:notes:$DATA], 300 bytes");
  expect(told.match(/^\S+ \(0\) =/gm)).toEqual(["COLOUR (0) ="]);
  expect(readFileSync(join(scratch, "back"))).toEqual(stream);
});

import { createHash, randomBytes } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { serverForAll } from "../support/fixture.ts";
import { kernelClient } from "../support/kernel-client.ts";
import { makeTempFolder } from "../support/process.ts";
import { alice } from "../support/server.ts";
import { SMB1 } from "../support/smb1-client.ts";
import { smbclient, trySmbclient } from "../support/smbclient.ts";

const NAMES = Array.from({ length: 5000 }, (_, index) => `F${index}.TXT`).sort();
const LONG_NAMES = Array.from(
  { length: 600 },
  (_, index) => `a name that is longer than an entry's fixed part ${index}`,
);
const content = randomBytes(300_000);
const cwd = makeTempFolder();
const NO_SPNEGO = { "client use spnego": "no" };
const NTLMV1 = { ...NO_SPNEGO, "client ntlmv2 auth": "no" };
const LANMAN = { ...NTLMV1, "client lanman auth": "yes" };
/** In the LANMAN dialects smbclient sends an LM response, unless the password is too long to have one. */
const scanner = { name: "scanner", password: "more-than-fourteen-characters" };
const loginFor = (dialect: string) => ({ dialect, user: scanner, settings: dialect === "NT1" ? {} : LANMAN });
const server = serverForAll({
  server: { protocol: { ...SMB1.protocol, ntlmv1: true } },
  users: [alice, scanner],
  shares: { share: {}, unlisted: { browseable: false } },
});

beforeAll(() => {
  for (const [folder, names] of Object.entries({ many: NAMES, long: LONG_NAMES })) {
    mkdirSync(server.path(folder));
    for (const name of names) writeFileSync(server.path(folder, name), "");
  }
  writeFileSync(join(cwd, "source"), content);
});

afterAll(() => rmSync(cwd, { recursive: true }));

test.each(["NT1", "LANMAN2", "LANMAN1"])(
  "smbclient with %s lists 5,000 files once each, and puts and gets a file",
  async (dialect) => {
    const output = await smbclient(server, `ls many\\*; put source ${dialect}; get ${dialect}`, {
      ...loginFor(dialect),
      cwd,
    });
    expect(output.match(/F\d+\.TXT/g)?.sort()).toEqual(NAMES);
    expect(readFileSync(server.path(dialect)).equals(content)).toBe(true);
    expect(readFileSync(join(cwd, dialect)).equals(content)).toBe(true);
  },
);

test("smbclient makes, renames, describes and removes files and folders", async () => {
  const commands =
    "mkdir work; cd work; put source a.txt; rename a.txt b.txt; hardlink b.txt c.txt; setmode b.txt +h; allinfo b.txt";
  expect(await smbclient(server, commands, { dialect: "NT1", cwd })).toMatch(
    /attributes: HA.*stream: \[::\$DATA\], 300000 bytes/s,
  );
  expect(readdirSync(server.path("work")).sort()).toEqual(["b.txt", "c.txt"]);
  await smbclient(server, "deltree work", { dialect: "NT1" });
  expect(readdirSync(server.root)).not.toContain("work");
});

test.each(["NT1", "LANMAN2"])("smbclient with %s lists the shares that are browseable", async (dialect) => {
  // Without NetBIOS it does not go on to ask port 139 for workgroups.
  const args = ["--list", server.host, "--option=disable netbios=yes"];
  const { stdout } = await trySmbclient(server, "", { ...loginFor(dialect), args });
  expect(stdout).toMatch(/share +Disk/);
  expect(stdout).not.toContain("unlisted");
});

test("an LM response is refused, even with protocol.ntlmv1", async () => {
  expect((await trySmbclient(server, "ls", { dialect: "LANMAN2", settings: LANMAN })).output).toContain("ERRbadpw");
});

describe("with signing required", () => {
  beforeAll(() => server.reload({ server: { protocol: { smb1: true } } }));

  test.each([{}, NO_SPNEGO])("smbclient signs, with the settings %j", async (settings) => {
    const options = { dialect: "NT1", cwd, settings: { ...settings, "client signing": "required" } };
    await smbclient(server, "put source signed; get signed; ls many\\*", options);
    expect(readFileSync(join(cwd, "signed")).equals(content)).toBe(true);
  });

  test("NTLMv1 is accepted only with protocol.ntlmv1", async () => {
    const options = { dialect: "NT1", settings: NTLMV1 };
    expect((await trySmbclient(server, "ls", options)).status).toBe("LOGON_FAILURE");
    await server.reload({ server: { protocol: { smb1: true, ntlmv1: true } } });
    expect(await smbclient(server, "ls", options)).toContain("many");
  });

  test("the kernel client with vers=1.0 lists 5,000 files once each, and puts and gets a file", async () => {
    writeFileSync(server.path("source"), content);
    const script = `
      ls many | sort | md5sum
      echo "long: $(ls long | wc -l) $(ls long | sort -u | wc -l)"
      cp source /tmp/copy; md5sum < /tmp/copy
      mkdir kernel; cp /tmp/copy kernel/draft; mv kernel/draft kernel/copy
      echo "a long line" > kernel/cut; truncate -s 6 kernel/cut; touch kernel/cut kernel/gone; rm kernel/gone
      df . > /dev/null`;
    const output = await kernelClient(
      server.port,
      "share",
      `user=${alice.name},pass=${alice.password},vers=1.0,sec=ntlmsspi`,
      script,
    );
    const md5 = (data: string | Buffer) => createHash("md5").update(data).digest("hex");
    expect(output).toContain(md5(`${NAMES.join("\n")}\n`));
    expect(output).toContain("long: 600 600");
    expect(output).toContain(md5(content));
    expect(readdirSync(server.path("kernel")).sort()).toEqual(["copy", "cut"]);
    expect(readFileSync(server.path("kernel", "copy")).equals(content)).toBe(true);
    expect(readFileSync(server.path("kernel", "cut"), "utf8")).toBe("a long");
  });
});

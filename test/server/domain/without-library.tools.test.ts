import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { encodeKeytab } from "../../../crds/keytab.ts";
import { serverForOne } from "../../support/fixture.ts";
import { makeTempFolder } from "../../support/process.ts";
import { smbclient } from "../../support/smbclient.ts";

test("without MIT's library the server names the package, and local users log in", async () => {
  const folder = makeTempFolder();
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, "libgssapi_krb5.so.2"), "not a library");
  const server = await serverForOne({
    env: { LD_LIBRARY_PATH: folder },
    keytab: encodeKeytab([{ name: "FILES$", realm: "EXAMPLE.TEST", version: 1, type: 18, key: Buffer.alloc(32) }]),
    server: { domain: { realm: "EXAMPLE.TEST", keytabSecretRef: { name: "keytab" } } },
  });
  await server.printed(/install libgssapi-krb5-2/);
  expect((await server.report()).domain?.problem).toMatchObject({ reason: "KerberosMissing", fatal: true });
  await smbclient(server, "ls");
});

test("a server without a domain does not load it", async () => {
  const server = await serverForOne();
  await smbclient(server, "ls");
  expect(readFileSync(`/proc/${server.pid}/maps`, "utf8")).not.toContain("krb5");
});

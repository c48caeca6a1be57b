import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { configSource } from "../../../cli/serve/config-source.ts";
import { makeTempFolder } from "../../support/process.ts";

/** As the operator of release 0.1.0 writes it. */
const RELEASED = `{"version":1,"name":"photos","identity":"default/photos",
"protocol":{"smb1":false,"ntlmv1":false,"signing":"Required","timeZone":"UTC","codePage":"cp437"},
"limits":{"maxConnections":4096,"maxSessions":8192,"maxOpenFiles":16384,"maxOdirs":4096,"maxLocks":131072,"maxFindEntries":0},
"log":{"level":"info","audit":false},"users":[{"name":"photos","ntHash":"a4f49c406510bdcab6824ee7c30fd852"}],
"shares":[{"name":"photos","comment":"","volumePath":"/volumes/photos","subPath":"","readOnly":false,"browseable":true,
"users":[{"name":"photos","access":"ReadWrite"}],"guest":"None","encryption":"Optional",
"names":{"caseSensitive":false,"shortNames":true,"mapping":"PrivateUse","reserved":"Hide"},"accessBasedEnumeration":false,
"directorySymlinks":true,"fileMode":436,"directoryMode":509,"continuousAvailability":false}]}`;

test("the config of the first release loads whole, with defaults for the fields that came later", async () => {
  const folder = makeTempFolder();
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, "config.json"), RELEASED);
  const { config } = (await configSource(join(folder, "config.json")).read()).load();
  expect(config).toMatchObject(JSON.parse(RELEASED));
  expect(config).toMatchObject({ protocol: { multichannel: "Auto" }, shares: [{ clientCaching: true }] });
});

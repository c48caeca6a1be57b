import { expect, onTestFinished, test } from "vitest";
import { encodeKeytab } from "../../crds/keytab.ts";
import { mountRemote } from "../support/mounts.ts";
import { until } from "../support/process.ts";
import { asRoot } from "../support/root.ts";
import { trySmbclient } from "../support/smbclient.ts";
import { testFolder } from "../support/volume.ts";
import { serve } from "./serve.ts";

test("a server with a domain starts without a stalled volume, and serves it once it answers", async () => {
  const backing = testFolder();
  const { server } = await serve(testFolder(), {
    shares: { share: {}, stalled: { storage: { claimName: "stalled" } } },
    volumes: { stalled: mountRemote(backing) },
    keytab: encodeKeytab([{ name: "cifs/files", realm: "EXAMPLE.TEST", version: 1, type: 18, key: Buffer.alloc(32) }]),
    server: { domain: { realm: "EXAMPLE.TEST", kind: "MIT", keytabSecretRef: { name: "keytab" } } },
  });
  const failureOf = async (share: string) => (await trySmbclient(server, "ls", { share })).status;
  await server.kill("SIGTERM");
  const daemon = asRoot("pgrep", "--full", `^[^ ]*bindfs ${backing} `);
  asRoot("kill", "-STOP", daemon);
  onTestFinished(() => void asRoot("kill", "-CONT", daemon));

  await server.start();
  expect([await failureOf("share"), await failureOf("stalled")]).toEqual([undefined, "BAD_NETWORK_NAME"]);
  expect((await server.report()).shares[1].problem.message).toContain("its volume does not answer");
  asRoot("kill", "-CONT", daemon);
  await until("it is served", async () => !(await failureOf("stalled")));
}, 90_000);

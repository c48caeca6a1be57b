import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, readFileSync, statSync } from "node:fs";
import { type AddressInfo, connect, createServer } from "node:net";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { useServer } from "../support/fixture.ts";
import { kernelClient } from "../support/kernel-client.ts";
import { until } from "../support/process.ts";
import { alice, bob } from "../support/server.ts";
import { LockFlag, statusOf } from "../support/smb2-client.ts";

const KILLS = 20;
const fx = useServer({ share: { continuousAvailability: true } });

const script = `
set -o pipefail
cp writer /tmp/writer
chmod +x /tmp/writer
/tmp/writer | sha256sum
`;

/** QEMU accepts the guest's connection whether or not we listen. Like a Service, this holds it until the server does. */
async function frontOf({ host, port }) {
  const forward = async (guest) => {
    guest.on("error", () => {});
    const back = await until("the server listens", () => {
      const socket = connect(port, host);
      return once(socket, "connect").then(
        () => socket,
        () => undefined,
      );
    });
    guest.on("close", () => back.destroy()).on("data", (data) => back.write(data));
    back.on("error", () => {}).on("data", (data) => guest.write(data));
    // Linux 6.1 fails a call whose send is cut short, whatever the server then does. So the guest finishes sending.
    back.on("close", () => guest.setTimeout(500, () => guest.end()));
  };
  const front = createServer((guest) => void forward(guest));
  onTestFinished(() => void front.close());
  await once(front.listen(0, host), "listening");
  return (front.address() as AddressInfo).port;
}

test("the kernel client writes under a lock while the server is killed again and again", {
  timeout: 600_000,
}, async () => {
  const { server } = fx;
  const options = `user=${alice.name},pass=${alice.password},vers=3.1.1,persistenthandles,hard,cache=none,actimeo=0`;
  execFileSync("cc", [
    "-static",
    "-o",
    server.path("writer"),
    fileURLToPath(new URL("locked-writer.c", import.meta.url)),
  ]);
  const guest = kernelClient(await frontOf(server), server.share, options, script);
  const meanwhile = (what, probe) => Promise.race([until(what, probe, 200_000), guest]);
  const size = () => statSync(server.path("data")).size;
  await meanwhile("the guest has its lock", () => existsSync(server.path("locked")));

  async function rivalLocks() {
    const rival = await fx.connect({ user: bob });
    const lock = [{ offset: 0, length: 1, flags: LockFlag.EXCLUSIVE | LockFlag.FAIL_IMMEDIATELY }];
    return statusOf(rival.lock(await rival.create("data"), lock)).finally(() => rival.client.disconnect());
  }

  for (const delay of fc.sample(fc.noBias(fc.nat(300)), { seed: 1, numRuns: KILLS })) {
    expect(await rivalLocks()).toBe("LOCK_NOT_GRANTED");
    const before = size();
    await meanwhile("the guest writes", () => size() > before);
    await setTimeout(delay);
    await server.restart("SIGKILL");
  }
  expect(await rivalLocks()).toBe("LOCK_NOT_GRANTED");
  fx.put("stop");
  const output = await guest;
  expect(output).toContain(
    createHash("sha256")
      .update(readFileSync(server.path("data")))
      .digest("hex"),
  );
  expect(await rivalLocks()).toBe("SUCCESS");
});

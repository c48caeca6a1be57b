import { tmpdir } from "node:os";
import { afterEach, expect, test, vi } from "vitest";

afterEach(() => vi.unstubAllEnvs());

async function folderOfUsedTickets() {
  vi.stubEnv("KRB5RCACHEDIR", undefined);
  vi.resetModules();
  await import("../../../server/native/kerberos.ts");
  return process.env.KRB5RCACHEDIR;
}

vi.mock(import("../../../server/native/addon.ts"), () => ({}));

test("used tickets are recorded in the temporary folder, or in /dev/shm if that cannot be written to", async () => {
  expect(await folderOfUsedTickets()).toBe(tmpdir());
  vi.stubEnv("TMPDIR", "/proc/self/missing");
  expect(await folderOfUsedTickets()).toBe("/dev/shm");
});

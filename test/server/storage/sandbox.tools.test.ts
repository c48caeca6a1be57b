import { expect, test } from "vitest";
import { serverForOne } from "../../support/fixture.ts";

test.for(["ENOSYS", "EPERM"])("a sandbox that answers openat2 with %s is named as the cause", async (errno) => {
  const wrapper = ["strace", "-D", "-f", "-o", "/dev/null", "--trace=openat2", `--inject=openat2:error=${errno}`];
  const told = await serverForOne({ wrapper }).then(async (server) => JSON.stringify(await server.report()), String);
  expect(told).toMatch(/openat2 is missing.*older than 5\.6.*sandbox/);
});

import { expect, test } from "vitest";
import { serverForAll } from "../support/fixture.ts";
import { run } from "../support/process.ts";
import { filesKeytab, HOST, member, PASSWORD, scratch } from "./support/domain.ts";

const server = serverForAll(
  member(filesKeytab(), {
    host: "192.0.2.2",
    server: { protocol: { smb1: true, signing: "Optional" } },
    share: { domainAccess: [{ user: "alice", access: "Admin" }] },
  }),
);

// Each waits for tickets of a few seconds to end, so they run side by side.
test.concurrent.for([
  "raw.session.expire1",
  ...["1n", "1s", "1e", "2s", "2e", "_disconnect"].map((name) => `smb2.session.expire${name}`),
])("smbtorture's %s", async (name) => {
  const args = [`//${HOST}/share`, "-p", `${server.port}`, `--user=alice@EXAMPLE.TEST%${PASSWORD}`];
  args.push(
    "--use-kerberos=required",
    "--configfile=/dev/null",
    "--option=client min protocol=NT1",
    `--basedir=${scratch}`,
  );
  // A login that takes longer than its ticket lives fails on any server, and on a busy machine it can.
  let output = "";
  for (let attempt = 0; attempt < 3 && !/^success: /m.test(output); attempt++)
    ({ output } = await run("smbtorture", [...args, name]));
  expect(output).toMatch(/^success: /m);
});

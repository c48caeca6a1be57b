import { expect, test } from "vitest";
import { serverForAll } from "../../support/fixture.ts";
import { alice } from "../../support/server.ts";
import { trySmbclient } from "../../support/smbclient.ts";

const V1 = "client ntlmv2 auth=no";

// smbclient has alice's usual password, which here is her previous one.
const users = [{ ...alice, password: "a new password", previousPassword: alice.password }];
const server = serverForAll({ users, server: { protocol: { ntlmv1: true } } });

const logIn = (...options: string[]) => trySmbclient(server, "ls", { args: options.map((it) => `--option=${it}`) });

test.each([
  [["ntlmssp_client:keyexchange=no"]],
  [["ntlmssp_client:128bit=no"]],
  [["ntlmssp_client:unicode=no"]],
  [[V1]],
  [[V1, "ntlmssp_client:ntlm2=no"]],
])("smbclient logs in and signs with %j", async (options) => {
  expect(await logIn(...options)).toMatchObject({ code: 0 });
});

test("NTLMv1 is refused unless it is turned on, and the log names the field", async () => {
  await server.reload({ server: {} });
  expect((await logIn(V1)).status).toBe("LOGON_FAILURE");
  await expect.poll(() => server.output).toContain("protocol.ntlmv1");
});

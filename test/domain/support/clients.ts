import { decodeClientToken } from "../../../server/auth/spnego.ts";
import { initiate } from "../../../server/native/kerberos.ts";
import { run } from "../../support/process.ts";
import { offer, Oid } from "../../support/spnego.ts";
import { CONTROLLER, PASSWORD, REALM } from "./domain.ts";

export interface Visit {
  /** The name that the client knows the server by. */
  host: string;
  tickets: string;
  share?: string;
  args?: string[];
  env?: Record<string, string>;
}

type Target = { port: number; share: string };

/** Runs one of Samba's clients with a ticket cache, and no password. `status` is the first failure that it printed. */
export async function withTickets(program: string, server: Target, visit: Visit, ...rest: string[]) {
  const { host, tickets, share = server.share, args = [], env } = visit;
  const target = program === "rpcclient" ? host : `//${host}/${share}`;
  const where = program === "smbcacls" ? [] : ["--ip-address=127.0.0.1", `--port=${server.port}`];
  if (program === "rpcclient") where[0] = "--dest-ip=127.0.0.1";
  const login = ["--configfile=/dev/null", "--use-kerberos=required", `--use-krb5-ccache=${tickets}`, "--no-pass"];
  const result = await run(program, [target, ...where, ...login, ...args, ...rest], {
    env: { ...env, KRB5CCNAME: tickets },
    input: "content",
  });
  return {
    ...result,
    status: /NT_STATUS_(?!OK\b)(\w+)/.exec(result.output)?.[1] ?? (result.code === 0 ? "OK" : result.output),
  };
}

export const smb = (server: Target, visit: Visit, commands: string) =>
  withTickets("smbclient", server, visit, `--command=${commands}`);

/** "OK", or the status that the commands failed with. */
export const outcome = async (server: Target, visit: Visit, commands = "ls") =>
  (await smb(server, visit, commands)).status;

export const beginLogin = (user: string, host: string) =>
  initiate(CONTROLLER, { principal: `${user}@${REALM}`, password: PASSWORD }, `cifs/${host}@${REALM}`);

/** For the suite's own SMB2 client. */
export async function ticketOf(user: string, host: string) {
  const login = await beginLogin(user, host);
  return {
    token: offer([Oid.KERBEROS], login.token),
    keyFrom: async (answer: Buffer) => (await login.complete(decodeClientToken(answer).token as Buffer)).sessionKey,
  };
}

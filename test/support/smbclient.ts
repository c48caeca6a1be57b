import { type RunOptions, run } from "./process.ts";
import { alice, type TestUser } from "./server.ts";

export interface SmbclientTarget {
  host: string;
  port: number;
  share: string;
}

export interface SmbclientOptions extends RunOptions {
  /** The default is alice. Null logs in with no name and no password. */
  user?: TestUser | null;
  share?: string;
  /** The one dialect to offer, in Samba's spelling: NT1, SMB2_02, SMB3_11 and so on. */
  dialect?: string;
  /** smb.conf settings. */
  settings?: Record<string, string>;
  args?: string[];
}

/** The arguments that reach a share, with no command. This machine's smb.conf plays no part. */
export function smbclientArgs(target: SmbclientTarget, options: SmbclientOptions = {}): string[] {
  const { user = alice, share = target.share, dialect, args = [] } = options;
  const settings = {
    ...(dialect && { "client min protocol": dialect, "client max protocol": dialect }),
    ...options.settings,
  };
  return [
    `//${target.host}/${share}`,
    `--port=${target.port}`,
    "--configfile=/dev/null",
    "--use-kerberos=off",
    ...(user ? [`--user=${user.name}`, `--password=${user.password}`] : ["--user=%"]),
    ...Object.entries(settings).map(([name, value]) => `--option=${name}=${value}`),
    ...args,
  ];
}

/** `status` is the first NT_STATUS name that smbclient printed: it exits with 0 after many failed commands. */
export async function trySmbclient(target: SmbclientTarget, commands: string, options: SmbclientOptions = {}) {
  const { input, cwd, env, timeout } = options;
  const args = [...smbclientArgs(target, options), `--command=${commands}`];
  const result = await run("smbclient", args, { input, cwd, timeout, env: { LC_ALL: "C.UTF-8", TZ: "UTC", ...env } });
  return { ...result, status: /NT_STATUS_(?!OK\b)(\w+)/.exec(result.output)?.[1] };
}

/** Runs commands such as "put a; ls", and gives what they printed. Throws if one fails. */
export async function smbclient(
  target: SmbclientTarget,
  commands: string,
  options?: SmbclientOptions,
): Promise<string> {
  const { code, status, stdout, output } = await trySmbclient(target, commands, options);
  if (code !== 0 || status) throw new Error(`smbclient failed at "${commands}":\n${output}`);
  return stdout;
}

import { resolve } from "node:path";
import { API_VERSION, generateCredentials, resolveServer, serverSpecSchema, smbShareSchema } from "../../crds/index.ts";
import type { ResolveInput } from "../../crds/resolve.ts";
import { UsageError } from "../errors.ts";
import type { ConfigSource, Loaded } from "./source.ts";

export interface FolderOptions {
  name?: string;
  user?: string;
  readOnly?: boolean;
  guest?: boolean;
}

/** One folder, as the share that the options describe. */
export function folderSource(
  folder: string,
  options: FolderOptions,
  server: Pick<ResolveInput, "name" | "identity">,
): ConfigSource {
  const { name = "share", user = "kubesmb", readOnly = false, guest = false } = options;
  const { data: share, error } = smbShareSchema.safeParse({
    apiVersion: API_VERSION,
    kind: "SmbShare",
    metadata: { name: "folder" },
    spec: {
      shareName: name,
      readOnly,
      storage: { claimName: "folder" },
      users: [{ name: user, access: "Admin", passwordSecretRef: { name: "folder" } }],
      guest: guest ? "ReadWrite" : "None",
    },
  });
  if (!share) {
    throw new UsageError(
      error.issues.map(({ path, message }) => `${path.includes("users") ? "--user" : "--name"}: ${message}`).join("; "),
    );
  }
  if (folder === "") throw new UsageError("the folder's name is empty");

  const chosen = process.env.KUBESMB_PASSWORD;
  const password = chosen ?? generateCredentials(share).password;
  const { config, problems } = resolveServer({
    ...server,
    // Some guests hang up on a server that requires signing, and a guest may already do what a forger could.
    spec: serverSpecSchema.parse(guest ? { protocol: { signing: "Optional" } } : {}),
    shares: [share],
    secret: () => ({ password: Buffer.from(password) }),
    volumePath: () => resolve(folder),
  });
  if (problems.size > 0)
    throw new Error("KUBESMB_PASSWORD is empty: give it a value, or unset it to get a new password");
  const loaded: Loaded = {
    config,
    newLogins: [{ share: name, username: user, password: chosen ? undefined : password }],
  };
  return { needsEveryVolume: true, read: () => Promise.resolve({ revision: "folder", load: () => loaded }) };
}

import { z } from "zod";
import { domainAccessSchema } from "./domain.ts";
import { API_VERSION } from "./group.ts";
import { claimSpec, localReference, objectMeta } from "./kubernetes.ts";
import { matching, objectName, resourceNameRule, secretKey, withRules } from "./rules.ts";
import { namePatterns, previousVersions, recycleBin, size } from "./share-features.ts";
import { serverSpecSchema } from "./smb-server.ts";
import { shareStatusSchema } from "./status.ts";

/** What Windows forbids in share and user names (MS-FSCC 2.1.6), and a space at either end. */
const FORBIDDEN = String.raw`\x00-\x1f"\\/\[\]:|<>+=;,*?`;
export const SMB_NAME = new RegExp(`^[^ ${FORBIDDEN}]([^${FORBIDDEN}]*[^ ${FORBIDDEN}])?$`);
const SMB_NAME_RULE = 'must not be empty, start or end with a space, or hold any of "\\/[]:|<>+=;,*?';
const smbName = matching(SMB_NAME, SMB_NAME_RULE);

const subPath = withRules(z.string().max(1024), {
  cel: "!self.startsWith('/') && !('/' + self + '/').contains('/../')",
  holds: (path) => !path.startsWith("/") && !`/${path}/`.includes("/../"),
  message: "must be a relative path without '..'",
});

const storage = withRules(
  z.strictObject({
    claimName: objectName.optional().describe("An existing PersistentVolumeClaim."),
    claimTemplate: claimSpec.optional().describe("A PersistentVolumeClaim's spec. The operator creates the claim."),
    podVolume: z
      .string()
      .regex(/^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$/, { error: "must be the name of a pod's volume" })
      .optional()
      .describe("Sidecar mode: this volume of the pod labelled `kubesmb.io/share: NAME`."),
    subPath: subPath.optional().describe("A folder inside the volume to serve instead of its root. Made if missing."),
    reclaimPolicy: z
      .enum(["Retain", "Delete"])
      .default("Retain")
      .describe("`Delete` deletes a claim made from `claimTemplate`, and its data, when the share is deleted."),
  }),
  {
    cel: "[has(self.claimName), has(self.claimTemplate), has(self.podVolume)].exists_one(given, given)",
    holds: (it) => [it.claimName, it.claimTemplate, it.podVolume].filter((given) => given !== undefined).length === 1,
    message: "set exactly one of claimName, claimTemplate and podVolume",
  },
  {
    cel: "self.reclaimPolicy != 'Delete' || has(self.claimTemplate)",
    holds: (it) => it.reclaimPolicy !== "Delete" || it.claimTemplate !== undefined,
    message: "Delete applies only to a claim made from claimTemplate",
    field: ["reclaimPolicy"],
  },
);

const passwordRef = z.strictObject({
  name: objectName.describe("The Secret's name, in this namespace."),
  key: secretKey.default("password").describe("The key that holds the password. One trailing line ending is dropped."),
});

const user = z.strictObject({
  name: withRules(z.string().max(64), smbName).describe("The login name. Case does not matter, nor does the domain."),
  passwordSecretRef: passwordRef.describe("Where the password is."),
  previousPasswordSecretRef: passwordRef
    .optional()
    .describe("An earlier password that also logs in, so that the password can change under running mounts."),
  access: z
    .enum(["ReadOnly", "ReadWrite", "Admin"])
    .default("ReadWrite")
    .describe("What the user may do. `Admin` may also replace any file's owner and ACL."),
  groups: z
    .array(z.string().max(64).regex(SMB_NAME, { error: SMB_NAME_RULE }))
    .max(64)
    .optional()
    .describe("The groups that the user is in on this share: names of your choice, which ACLs can use."),
});

const lowerAscii = (text: string): string => text.replace(/[A-Z]/g, (letter) => letter.toLowerCase());

// The rule is quadratic, and the API server refuses a CRD whose rules could cost too much: hence the maximum.
const users = withRules(z.array(user).max(200), {
  cel: "self.all(a, self.exists_one(b, a.name.lowerAscii() == b.name.lowerAscii()))",
  holds: (list) => new Set(list.map(({ name }) => lowerAscii(name))).size === list.length,
  message: "each user may be listed once; names compare without case",
});

const names = z.strictObject({
  caseSensitive: z.boolean().default(false).describe("Match names by exact case."),
  shortNames: z.boolean().default(true).describe("Give long names an 8.3 alias."),
  mapping: z
    .enum(["PrivateUse", "Catia", "None"])
    .default("PrivateUse")
    .describe("How characters that Windows forbids in a name are shown."),
  reserved: z.enum(["Hide", "Show"]).default("Hide").describe("Whether `CON`, `NUL` and the like are listed."),
  hidden: namePatterns.optional().describe("Patterns of names that are shown with the hidden attribute."),
  blocked: namePatterns.optional().describe("Patterns of names that no client can list, open or create."),
});

function mode(pattern: RegExp, fallback: string): z.ZodDefault<z.ZodString> {
  const message = `must be an octal mode in quotes, such as "${fallback}"`;
  return withRules(z.string({ error: message }).max(16), matching(pattern, message)).default(fallback);
}

const spec = withRules(
  z.strictObject({
    shareName: withRules(z.string().max(80), smbName, {
      cel: "self.lowerAscii() != 'ipc$'",
      holds: (name) => lowerAscii(name) !== "ipc$",
      message: "IPC$ is reserved",
    })
      .optional()
      .describe("The name that clients see. Without it, `metadata.name`."),
    comment: z.string().max(256).optional().describe("The description that clients see in a list of shares."),
    readOnly: z.boolean().default(false).describe("Write nothing at all to the volume."),
    browseable: z.boolean().default(true).describe("Show the share in the server's list of shares."),
    storage: storage.describe("What is served. Set exactly one of `claimName`, `claimTemplate` and `podVolume`."),
    users: users
      .optional()
      .describe(
        "Who may log in. Without it or `domainAccess`, one user is generated, in the Secret `NAME-credentials`. `[]` is no one.",
      ),
    domainAccess: domainAccessSchema
      .optional()
      .describe("Which users and groups of the server's `domain` may connect."),
    homeFolders: z
      .boolean()
      .default(false)
      .describe("Each user gets a folder of their own as the share's root, and sees no other."),
    guest: z.enum(["None", "ReadOnly", "ReadWrite"]).default("None").describe("What a client with no password may do."),
    encryption: z
      .enum(["Optional", "Required"])
      .default("Optional")
      .describe("`Required` refuses clients that do not encrypt, which takes SMB 3 and a password."),
    names: names.prefault({}).describe("How file names are matched and shown."),
    accessBasedEnumeration: z.boolean().default(false).describe("List only what the user may read."),
    directorySymlinks: z.boolean().default(true).describe("Follow links to folders inside the share."),
    fileMode: mode(/^0?[0-7]{3}$/, "0664").describe("The mode of files that clients create."),
    directoryMode: mode(/^0?[0-3]?[0-7]{3}$/, "0775").describe("The mode of folders that clients create."),
    continuousAvailability: z
      .boolean()
      .default(false)
      .describe("Offer persistent handles, which outlive a killed pod."),
    clientCaching: z
      .boolean()
      .default(true)
      .describe("`false` grants no lease or oplock, for files that other pods lock or change all the time."),
    recycleBin: recycleBin.optional().describe("Keep what clients delete in the folder `#recycle`. `{}` turns it on."),
    maxSize: size.optional().describe("The size that clients are shown, and held to."),
    timeMachine: z.boolean().default(false).describe("Be a destination for the Time Machine backups of Macs."),
    previousVersions: previousVersions.optional().describe("Show the volume's snapshots as Previous Versions."),
    server: serverSpecSchema.optional().describe("Settings for the share's own server: an SmbServer's `spec`."),
    serverRef: localReference
      .optional()
      .describe("Instead of `server`: the SmbServer to join, to put several shares behind one address."),
  }),
  {
    cel: "!has(self.server) || !has(self.serverRef)",
    holds: (it) => !it.server || !it.serverRef,
    message: "set server or serverRef, not both",
    field: ["serverRef"],
  },
  {
    cel: "!self.timeMachine || self.clientCaching",
    holds: (it) => !it.timeMachine || it.clientCaching,
    message: "Time Machine needs leases, and so clientCaching",
    field: ["timeMachine"],
  },
  {
    cel: "!self.homeFolders || self.guest == 'None'",
    holds: (it) => !it.homeFolders || it.guest === "None",
    message: "a guest has no name, and so no home folder",
    field: ["guest"],
  },
  {
    cel: "!has(self.storage.podVolume) || !has(self.serverRef)",
    holds: (it) => it.storage.podVolume === undefined || !it.serverRef,
    message: "a podVolume is served by a sidecar, which cannot join an SmbServer",
    field: ["serverRef"],
  },
  {
    cel: "!has(self.storage.podVolume) || !has(self.server) || (self.server.failover == 'Manual' && self.server.replicas == 1)",
    holds: ({ storage, server }) =>
      storage.podVolume === undefined || !server || (server.failover === "Manual" && server.replicas === 1),
    message: "a podVolume is served by a sidecar, which lives with its pod: remove failover and replicas",
    field: ["server"],
  },
  {
    cel: "self.readOnly || !has(self.server) || self.server.replicas == 1",
    holds: (it) => it.readOnly || (it.server?.replicas ?? 1) === 1,
    message: "more than one replica needs readOnly: true",
    field: ["server", "replicas"],
  },
);

export const smbShareSchema = withRules(
  z.strictObject({
    apiVersion: z.literal(API_VERSION),
    kind: z.literal("SmbShare"),
    metadata: objectMeta,
    spec: spec.describe("What is shared, and with whom."),
    status: shareStatusSchema.optional().describe("What the operator last saw."),
  }),
  resourceNameRule,
).describe("A volume, or a folder in one, served over SMB.");

export type SmbShare = z.output<typeof smbShareSchema>;
export type SmbShareSpec = SmbShare["spec"];

/** The fields that put a server in a Kerberos realm, and that let its users into a share. */
import { z } from "zod";
import { localReference } from "./kubernetes.ts";
import { matching, objectName, secretKey, withRules } from "./rules.ts";

/** NetBIOS allows 15 characters, and DNS only these. */
export const COMPUTER_NAME = /^[A-Za-z0-9]([-A-Za-z0-9]{0,13}[A-Za-z0-9])?$/;

const join = z.strictObject({
  credentialsSecretRef: localReference.describe(
    "A Secret with the `username` and `password` of someone who may create computers. It can be deleted after the join.",
  ),
  computerName: withRules(
    z.string().max(253),
    matching(COMPUTER_NAME, "must have at most 15 letters, digits and '-', and not start or end with '-'"),
  )
    .optional()
    .describe("The account's name, and the host name that clients use. Without it, `metadata.name`."),
  organizationalUnit: withRules(
    z.string().max(1024),
    matching(/^([Oo][Uu]|[Cc][Nn])=.+$/, "must be a distinguished name, such as OU=Servers,DC=example,DC=com"),
  )
    .optional()
    .describe(
      "Where the account is made, as in `OU=Servers,DC=example,DC=com`. Without it, where the domain puts computers.",
    ),
});

export const domainSchema = withRules(
  z.strictObject({
    realm: withRules(
      z.string().max(253),
      matching(/^[A-Za-z0-9][-_A-Za-z0-9]*(\.[-_A-Za-z0-9]+)*$/, "must be a Kerberos realm, such as EXAMPLE.COM"),
    ).describe("The Kerberos realm. In Active Directory it is the domain's DNS name, in upper case."),
    keytabSecretRef: z
      .strictObject({
        name: objectName.describe("The Secret's name, in this namespace."),
        key: secretKey.default("keytab").describe("The key that holds the keytab."),
      })
      .optional()
      .describe("The keys of an account that you manage."),
    join: join.optional().describe("Instead of a keytab: the operator makes and keeps an Active Directory account."),
    kind: z
      .enum(["Auto", "ActiveDirectory", "MIT"])
      .default("Auto")
      .describe(
        "`ActiveDirectory` refuses a ticket that lists no groups. `MIT` accepts it, and never asks a controller.",
      ),
    controllers: z
      .array(
        z
          .string()
          .max(253)
          .regex(/^[-.:A-Za-z0-9]+$/, { error: "must be a host name or an address, with no port" }),
      )
      .min(1)
      .max(16)
      .optional()
      .describe("Domain controllers, by name or address. Without it, those that DNS names."),
  }),
  {
    cel: "has(self.keytabSecretRef) != has(self.join)",
    holds: (it) => !it.keytabSecretRef !== !it.join,
    message: "set exactly one of keytabSecretRef and join",
  },
  {
    cel: "!has(self.join) || self.kind != 'MIT'",
    holds: (it) => !it.join || it.kind !== "MIT",
    message: "only Active Directory can be joined",
    field: ["join"],
  },
);

const accountName = z.string().min(1).max(256);

export const domainAccessSchema = z
  .array(
    withRules(
      z.strictObject({
        user: accountName.optional().describe("A user: `alice`, `EXAMPLE\\alice`, `alice@example.com` or a SID."),
        group: accountName.optional().describe("A group, written in the same ways. Members of groups inside it count."),
        access: z
          .enum(["ReadOnly", "ReadWrite", "Admin"])
          .default("ReadWrite")
          .describe("What they may do. Of several entries that match a user, the highest counts."),
      }),
      {
        cel: "has(self.user) != has(self.group)",
        holds: (it) => (it.user === undefined) !== (it.group === undefined),
        message: "set exactly one of user and group",
      },
    ),
  )
  .max(200);

export type DomainSpec = z.output<typeof domainSchema>;

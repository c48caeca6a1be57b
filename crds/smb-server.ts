import { z } from "zod";
import { discoverySchema } from "./discovery.ts";
import { domainSchema } from "./domain.ts";
import { API_VERSION } from "./group.ts";
import {
  affinity,
  localReference,
  objectMeta,
  podSecurityContext,
  resources,
  stringMap,
  toleration,
} from "./kubernetes.ts";
import { matching, objectName, type Rule, resourceNameRule, withRules } from "./rules.ts";
import { serverStatusSchema } from "./status.ts";

const CODE_PAGES = [437, 720, 737, 775, 850, 852, 855, 857, 858, 860, 861, 862, 863, 864, 865, 866, 869, 874]
  .concat([932, 936, 949, 950, 1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 1258])
  .map((number) => `cp${number}`);

/** Intl also takes offsets and any letter case, which the API server's zone database does not. */
const ZONE_NAME = /^[A-Z][-+_A-Za-z0-9]*(\/[A-Z][-+_A-Za-z0-9]*)*$/;

function isTimeZone(timeZone: string): boolean {
  // The first use of Intl costs megabytes, which a server with the default zone need not pay.
  if (timeZone === "UTC") return true;
  try {
    new Intl.DateTimeFormat("en", { timeZone }).format(0);
    return ZONE_NAME.test(timeZone);
  } catch {
    return false;
  }
}

const protocol = z.strictObject({
  smb1: z.boolean().default(false).describe("Also speak SMB1, for old devices."),
  ntlm: z.boolean().default(true).describe("`false` leaves only Kerberos: no local user or guest can log in."),
  ntlmv1: z.boolean().default(false).describe("Also accept NTLMv1 logins, which are weak, for old devices."),
  signing: z
    .enum(["Required", "Optional"])
    .default("Required")
    .describe(
      "Whether clients must sign their messages. Guests cannot, so under `Required` some guest clients hang up.",
    ),
  multichannel: z
    .enum(["Auto", "Always", "Never"])
    .default("Auto")
    .describe("Who may open several connections for one session. `Auto`: a client that dialled the pod's own address."),
  timeZone: withRules(z.string().max(64), {
    cel: `self.matches(r'${ZONE_NAME.source}') && self != 'Local' && timestamp('2000-01-01T00:00:00Z').getHours(self) >= 0`,
    holds: isTimeZone,
    message: "must be an IANA time zone, such as Europe/Berlin",
  })
    .default("UTC")
    .describe("The IANA time zone of the DOS times that SMB1 clients see."),
  codePage: z.enum(CODE_PAGES).default("cp437").describe("The character set of SMB1 clients that lack Unicode."),
});

const port = z.int().min(1).max(65535);

const ADDRESS = /^([0-9]{1,3}(\.[0-9]{1,3}){3}|[0-9a-fA-F]*:[0-9a-fA-F:]+)$/;
const address = withRules(z.string().max(45), matching(ADDRESS, "must be an IPv4 or IPv6 address"));

const serviceFields = z.strictObject({
  type: z.enum(["ClusterIP", "NodePort", "LoadBalancer"]).default("ClusterIP").describe("How it is exposed."),
  port: port.default(445).describe("The port that clients connect to. Most Windows versions can use only 445."),
  nodePort: port.optional().describe("The port on each node. Without it, Kubernetes picks one."),
  clusterIP: address
    .optional()
    .describe("A fixed address from the cluster's range for Services, which a share that is made again gets back."),
  loadBalancerIP: address.optional().describe("The address to ask the load balancer for, if it takes this field."),
  annotations: stringMap.optional().describe("Annotations for the Service."),
  labels: stringMap.optional().describe("Labels for the Service."),
  loadBalancerClass: z.string().optional().describe("Which load balancer implementation to use."),
  loadBalancerSourceRanges: z.array(z.string()).optional().describe("The client networks allowed in, as CIDRs."),
  externalTrafficPolicy: z.enum(["Cluster", "Local"]).optional().describe("`Local` keeps the client's address."),
  ipFamilies: z
    .array(z.enum(["IPv4", "IPv6"]))
    .max(2)
    .optional()
    .describe("The IP families, the primary one first."),
  ipFamilyPolicy: z
    .enum(["SingleStack", "PreferDualStack", "RequireDualStack"])
    .optional()
    .describe("Whether the Service gets an address in both families."),
});

type Service = z.output<typeof serviceFields>;

function onlyForTypes(field: keyof Service, ...types: Service["type"][]): Rule<Service> {
  return {
    cel: `!has(self.${field}) || self.type in [${types.map((type) => `'${type}'`).join(", ")}]`,
    holds: (service) => service[field] === undefined || types.includes(service.type),
    message: `needs type ${types.join(" or ")}`,
    field: [field],
  };
}

const service = withRules(
  serviceFields,
  onlyForTypes("nodePort", "NodePort", "LoadBalancer"),
  onlyForTypes("externalTrafficPolicy", "NodePort", "LoadBalancer"),
  onlyForTypes("loadBalancerIP", "LoadBalancer"),
  onlyForTypes("loadBalancerClass", "LoadBalancer"),
  onlyForTypes("loadBalancerSourceRanges", "LoadBalancer"),
);

const pod = z.strictObject({
  image: z.string().min(1).optional().describe("The server's image. Without it, the operator's."),
  resources: resources.optional().describe("The server container's requests and limits."),
  securityContext: podSecurityContext
    .optional()
    .describe("The pod's security context. Set `runAsUser` and `runAsGroup` to the owner of the volume's files."),
  nodeSelector: stringMap.optional().describe("Labels that the pod's node must have."),
  affinity: affinity.optional().describe("The pod's scheduling constraints."),
  tolerations: z.array(toleration).optional().describe("The taints that the pod tolerates."),
  priorityClassName: z.string().optional().describe("The pod's PriorityClass."),
  serviceAccountName: objectName
    .optional()
    .describe("The pod's ServiceAccount, for policies and meshes that go by it. Its token is not mounted."),
  annotations: stringMap.optional().describe("Annotations for the pod."),
  labels: stringMap.optional().describe("Labels for the pod."),
  imagePullSecrets: z.array(localReference).optional().describe("Secrets to pull the image with."),
});

const limit = z.int32().min(1);

const limits = z.strictObject({
  maxConnections: limit.default(4096).describe("TCP connections."),
  maxSessions: limit.default(8192).describe("Logged-in sessions."),
  maxOpenFiles: limit.default(16_384).describe("Open files and folders."),
  maxOdirs: limit.default(4096).describe("Open directory searches."),
  maxLocks: limit.default(131_072).describe("Byte-range locks."),
  maxFindEntries: z.int32().min(0).default(0).describe("Entries in one reply to a search. 0 is as many as fit."),
});

const log = z.strictObject({
  level: z.enum(["trace", "debug", "info", "warn", "error"]).default("info").describe("The least level logged."),
  audit: z.boolean().default(false).describe("Log who created, changed, renamed or deleted what."),
});

const specFields = z.strictObject({
  protocol: protocol.prefault({}).describe("Dialects and authentication."),
  domain: domainSchema.optional().describe("The Kerberos realm or Active Directory domain whose users may log in."),
  service: service.prefault({}).describe("The Service in front of the server."),
  pod: pod.prefault({}).describe("The server's pod."),
  limits: limits.prefault({}).describe("Totals for the server. Past one, a client is refused and the others go on."),
  log: log.prefault({}).describe("What the server logs."),
  accessBasedShareList: z.boolean().default(false).describe("List only the shares that the user may open."),
  discovery: discoverySchema
    .optional()
    .describe("Announce the server on the local network. It needs the chart's `announcer`."),
  failover: z
    .enum(["Manual", "Reschedule", "Standby"])
    .default("Manual")
    .describe("When the pod's node is lost: a person frees the pod, the operator does, or a second pod takes over."),
  replicas: z
    .int32()
    .min(1)
    .default(1)
    .describe("How many pods serve. More than one only if every share is `readOnly`."),
});

export const serverSpecSchema = withRules(specFields, {
  cel: "!has(self.replicas) || self.replicas == 1 || self.failover != 'Standby'",
  holds: (it) => it.replicas === 1 || it.failover !== "Standby",
  message: "replicas stand in for each other: set failover to Manual or Reschedule",
  field: ["replicas"],
});

export const smbServerSchema = withRules(
  z.strictObject({
    apiVersion: z.literal(API_VERSION),
    kind: z.literal("SmbServer"),
    metadata: objectMeta,
    spec: serverSpecSchema.prefault({}).describe("How the server runs."),
    status: serverStatusSchema.optional().describe("What the operator last saw."),
  }),
  resourceNameRule,
).describe("One SMB server, with one address, for the SmbShares that name it in `serverRef`.");

export type SmbServer = z.output<typeof smbServerSchema>;
export type SmbServerSpec = z.output<typeof serverSpecSchema>;

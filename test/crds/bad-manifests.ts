/** Manifests that both `kubesmb validate` and the API server must refuse, with the field that each blames. */
const apiVersion = "kubesmb.io/v1alpha1";
const storage = { claimName: "data" };
const claimTemplate = { resources: { requests: { storage: "1Gi" } } };
const passwordSecretRef = { name: "passwords", key: "alice" };
const joining = { realm: "EXAMPLE.COM", join: { credentialsSecretRef: { name: "joiner" } } };

const share = (spec, name = "bad") => ({
  apiVersion,
  kind: "SmbShare",
  metadata: { name },
  spec: { storage, ...spec },
});
const server = (spec, name = "bad") => ({ apiVersion, kind: "SmbServer", metadata: { name }, spec });

const table: [string, string, object][] = [
  ["an unknown field", "spec.readonly", share({ readonly: true })],
  ["replicas of a writable share", "spec.server.replicas", share({ server: { replicas: 2 } })],
  ["replicas with a standby", "spec.replicas", server({ replicas: 2, failover: "Standby" })],
  ["failover for a sidecar", "spec.server", share({ storage: { podVolume: "data" }, server: { failover: "Standby" } })],
  ["a domain with no keys", "spec.domain", server({ domain: { realm: "EXAMPLE.COM" } })],
  ["a realm that is a URL", "spec.domain.realm", server({ domain: { ...joining, realm: "ldap://dc" } })],
  ["a join of a plain realm", "spec.domain.join", server({ domain: { ...joining, kind: "MIT" } })],
  [
    "a computer name of 16",
    "spec.domain.join.computerName",
    server({ domain: { ...joining, join: { ...joining.join, computerName: "a".repeat(16) } } }),
  ],
  ["an entry with a user and a group", "spec.domainAccess[0]", share({ domainAccess: [{ user: "a", group: "b" }] })],
  ["home folders for guests", "spec.guest", share({ homeFolders: true, guest: "ReadOnly" })],
  ["no storage", "spec.storage", share({ storage: undefined })],
  ["storage with no source", "spec.storage", share({ storage: {} })],
  ["storage with two sources", "spec.storage", share({ storage: { ...storage, podVolume: "data" } })],
  ["a claim name in capitals", "spec.storage.claimName", share({ storage: { claimName: "Data" } })],
  ["a template with no size", "spec.storage.claimTemplate.resources", share({ storage: { claimTemplate: {} } })],
  [
    "a size that is no quantity",
    "spec.storage.claimTemplate.resources.requests.storage",
    share({ storage: { claimTemplate: { resources: { requests: { storage: "10GB" } } } } }),
  ],
  [
    "a block volume",
    "spec.storage.claimTemplate.volumeMode",
    share({ storage: { claimTemplate: { ...claimTemplate, volumeMode: "Block" } } }),
  ],
  [
    "deleting a brought claim",
    "spec.storage.reclaimPolicy",
    share({ storage: { ...storage, reclaimPolicy: "Delete" } }),
  ],
  ["a path as a pattern", "spec.names.blocked[0]", share({ names: { blocked: ["a/b"] } })],
  ["a retention without a unit", "spec.recycleBin.retention", share({ recycleBin: { retention: "30" } })],
  ["a maxSize in thousandths of a byte", "spec.maxSize", share({ maxSize: "500m" })],
  ["a maxSize of nothing", "spec.maxSize", share({ maxSize: "0Gi" })],
  ["snapshots outside the volume", "spec.previousVersions.folder", share({ previousVersions: { folder: "../snap" } })],
  ["Time Machine without leases", "spec.timeMachine", share({ timeMachine: true, clientCaching: false })],
  ["a dot in an announced name", "spec.discovery.name", server({ discovery: { name: "nas.local" } })],
  ["an absolute subPath", "spec.storage.subPath", share({ storage: { ...storage, subPath: "/etc" } })],
  ["a subPath that climbs", "spec.storage.subPath", share({ storage: { ...storage, subPath: "a/../../b" } })],
  ["a share name with a backslash", "spec.shareName", share({ shareName: "a\\b" })],
  ["a share name that ends in a space", "spec.shareName", share({ shareName: "a " })],
  ["an empty share name", "spec.shareName", share({ shareName: "" })],
  ["a share name of 81 characters", "spec.shareName", share({ shareName: "a".repeat(81) })],
  ["the share name IPC$", "spec.shareName", share({ shareName: "Ipc$" })],
  ["a user with no password", "spec.users[0].passwordSecretRef", share({ users: [{ name: "alice" }] })],
  ["a user name with a domain", "spec.users[0].name", share({ users: [{ name: "HQ\\alice", passwordSecretRef }] })],
  ["one user twice", "spec.users", share({ users: ["alice", "ALICE"].map((name) => ({ name, passwordSecretRef })) })],
  ["an unknown access", "spec.users[0].access", share({ users: [{ name: "a", passwordSecretRef, access: "All" }] })],
  ["guest as a boolean", "spec.guest", share({ guest: true })],
  ["a mode as a number", "spec.fileMode", share({ fileMode: 420 })],
  ["a mode that is not octal", "spec.directoryMode", share({ directoryMode: "0789" })],
  ["a set-user-id file mode", "spec.fileMode", share({ fileMode: "4755" })],
  ["both server and serverRef", "spec.serverRef", share({ server: {}, serverRef: { name: "files" } })],
  ["a sidecar with serverRef", "spec.serverRef", share({ storage: { podVolume: "a" }, serverRef: { name: "files" } })],
  ["an inline port out of range", "spec.server.service.port", share({ server: { service: { port: 70000 } } })],
  ["a name too long for a StatefulSet", "metadata.name", share({}, "a".repeat(49))],
  ["a name that no Service can have", "metadata.name", server({}, "files.example")],
  ["an unknown time zone", "spec.protocol.timeZone", server({ protocol: { timeZone: "Mars/Olympus" } })],
  ["an offset as a time zone", "spec.protocol.timeZone", server({ protocol: { timeZone: "+01:00" } })],
  ["an unknown code page", "spec.protocol.codePage", server({ protocol: { codePage: "cp1" } })],
  ["a node port on a ClusterIP", "spec.service.nodePort", server({ service: { nodePort: 30445 } })],
  [
    "source ranges with no load balancer",
    "spec.service.loadBalancerSourceRanges",
    server({ service: { type: "NodePort", loadBalancerSourceRanges: ["10.0.0.0/8"] } }),
  ],
  ["a limit of zero", "spec.limits.maxSessions", server({ limits: { maxSessions: 0 } })],
  [
    "a typo in securityContext",
    "spec.pod.securityContext.runAsUsr",
    server({ pod: { securityContext: { runAsUsr: 1 } } }),
  ],
  [
    "a fraction as a quantity",
    "spec.pod.resources.limits.cpu",
    server({ pod: { resources: { limits: { cpu: 0.5 } } } }),
  ],
];

export const badManifests = table.map(([fault, field, manifest]) => ({ fault, field, manifest }));

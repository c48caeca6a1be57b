export type Dialect = "CORE" | "LANMAN1" | "LANMAN2" | "NT1";

/** The names that clients offer, from the oldest to the newest (MS-CIFS 1.7). */
export const DIALECT_NAMES: readonly (readonly [name: string, dialect: Dialect])[] = [
  ["PCLAN1.0", "CORE"],
  ["PC NETWORK PROGRAM 1.0", "CORE"],
  ["MICROSOFT NETWORKS 3.0", "LANMAN1"],
  ["LANMAN1.0", "LANMAN1"],
  ["Windows for Workgroups 3.1a", "LANMAN1"],
  ["DOS LM1.2X002", "LANMAN2"],
  ["LM1.2X002", "LANMAN2"],
  ["DOS LANMAN2.1", "LANMAN2"],
  ["LANMAN2.1", "LANMAN2"],
  ["NT LANMAN 1.0", "NT1"],
  ["NT LM 0.12", "NT1"],
];

/** MS-CIFS 2.2.4.52.2 and MS-SMB 2.2.4.5.2. */
export const Capability = {
  UNICODE: 0x00000004,
  LARGE_FILES: 0x00000008,
  NT_SMBS: 0x00000010,
  RPC_REMOTE_APIS: 0x00000020,
  STATUS32: 0x00000040,
  LEVEL_II_OPLOCKS: 0x00000080,
  LOCK_AND_READ: 0x00000100,
  NT_FIND: 0x00000200,
  INFOLEVEL_PASSTHRU: 0x00002000,
  LARGE_READX: 0x00004000,
  LARGE_WRITEX: 0x00008000,
  EXTENDED_SECURITY: 0x80000000,
} as const;

/** Sessions end with their tickets, which only a server with a domain has. */
export const CAP_DYNAMIC_REAUTH = 0x20000000;

/** The largest message, but for a large READ_ANDX or WRITE_ANDX. */
export const MAX_BUFFER_SIZE = 0xffff;
export const MAX_LARGE_TRANSFER = 0x100000;
export const MAX_MPX_COUNT = 50;

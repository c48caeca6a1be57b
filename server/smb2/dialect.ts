import type { Reader } from "../wire/reader.ts";

export const Dialect = {
  SMB_2_0_2: 0x0202,
  SMB_2_1: 0x0210,
  /** Answers an SMB1 NEGOTIATE, and asks for an SMB2 one. */
  WILDCARD: 0x02ff,
  SMB_3_0: 0x0300,
  SMB_3_0_2: 0x0302,
  SMB_3_1_1: 0x0311,
} as const;

/** The dialects that we speak, best first. */
export const DIALECT_NAMES: ReadonlyMap<number, string> = new Map([
  [Dialect.SMB_3_1_1, "3.1.1"],
  [Dialect.SMB_3_0_2, "3.0.2"],
  [Dialect.SMB_3_0, "3.0"],
  [Dialect.SMB_2_1, "2.1"],
  [Dialect.SMB_2_0_2, "2.0.2"],
]);

/** MS-SMB2 2.2.4, without the `SMB2_GLOBAL_CAP_` prefix. */
export const Capability = {
  LEASING: 0x02,
  LARGE_MTU: 0x04,
  MULTI_CHANNEL: 0x08,
  PERSISTENT_HANDLES: 0x10,
  DIRECTORY_LEASING: 0x20,
  ENCRYPTION: 0x40,
} as const;

export const SecurityMode = { SIGNING_ENABLED: 1, SIGNING_REQUIRED: 2 } as const;

/** The payload that one credit pays for. */
export const CREDIT_SIZE = 0x10000;
/** As on Windows. */
export const MAX_PAYLOAD = 0x800000;
/** Clients allow a listing the largest size, however small the folder, and all that they allow has to be reserved. */
export const MAX_LISTING = 0x100000;

/** MaxReadSize, MaxWriteSize and MaxTransactSize. */
export function maxPayload(dialect: number): number {
  return dialect === Dialect.SMB_2_0_2 ? CREDIT_SIZE : MAX_PAYLOAD;
}

/** The best dialect of a client's list that we speak. */
export function bestDialect(list: Reader, count: number): number | undefined {
  const offered = Array.from({ length: count }, () => list.u16());
  return [...DIALECT_NAMES.keys()].find((dialect) => offered.includes(dialect));
}

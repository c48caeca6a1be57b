/** What lets a handle outlive its connection. */
export interface Durability {
  readonly timeoutMs: number;
  /** Its state and its writes are on disk before each reply, so it outlives a crash too. */
  readonly persistent: boolean;
}

/** Names one create of one client, so that the client can send it again (MS-SMB2 3.3.5.9.10). */
export interface CreateIdentity {
  readonly clientGuid: string;
  readonly createGuid: string;
}

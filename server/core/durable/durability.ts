/** What lets a handle outlive its connection. */
export interface Durability {
  readonly clientGuid: string;
  /** Absent for version 1. */
  readonly createGuid: string | undefined;
  readonly timeoutMs: number;
  /** Its state and its writes are on disk before each reply, so it outlives a crash too. */
  readonly persistent: boolean;
}

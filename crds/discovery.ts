import { z } from "zod";

/** A DNS label has 63 bytes, and some are kept for a suffix. */
export const LONGEST_ANNOUNCED_NAME = 55;

export const discoverySchema = z.strictObject({
  name: z
    .string()
    .max(LONGEST_ANNOUNCED_NAME)
    .regex(/^[A-Za-z0-9]([-A-Za-z0-9 ]*[A-Za-z0-9])?$/, {
      error: "must have only letters, digits, spaces and '-', and begin and end with a letter or digit",
    })
    .describe("The name in Finder and under Network. With '-' for each space, it is also the host `NAME.local`."),
});

/** One server, as the local network is told of it. */
export interface AnnouncedServer {
  /** Anything that stays the same across restarts, and differs between servers. */
  identity: string;
  name: string;
  /** Absent if it answers on the announcer's own address. */
  addresses?: string[];
  port: number;
  /** The names of its shares that have `timeMachine`. */
  backupShares: string[];
}

export function hostNameOf({ name }: AnnouncedServer): string {
  return name.replaceAll(" ", "-");
}

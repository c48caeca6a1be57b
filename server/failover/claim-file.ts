/** A claim's file, as docs/fencing.md describes it. */
import * as z from "zod";

const FORMAT = "kubesmb-claim";
const VERSION = 1;
/** Every write has this length, so that it replaces the last one in place, and needs no room on the volume. */
const SIZE = 256;

const count = z.int().nonnegative();
const header = z.object({ format: z.literal(FORMAT), version: count });
const record = z.object({
  /** A server makes way for a claim with a higher one. */
  term: count,
  serving: z.boolean(),
  /** Differs in each write. */
  beat: count,
  /** Once the file has not changed for this long, its writer has stopped for good. */
  waitMs: count,
});

export type ClaimRecord = z.infer<typeof record>;

export function encodeClaim(claim: ClaimRecord): string {
  return `${JSON.stringify({ format: FORMAT, version: VERSION, ...claim }).padEnd(SIZE - 1)}\n`;
}

/** Undefined for a file that is empty or torn. Throws for a newer version, whose rules this server cannot know. */
export function decodeClaim(name: string, text: string): ClaimRecord | undefined {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    return undefined;
  }
  const { version = VERSION } = header.safeParse(json).data ?? {};
  if (version === VERSION) return record.safeParse(json).data;
  const cure = "run the newer image, or delete the file once its pod is gone";
  throw new Error(`the claim ${name} has version ${version}, and this server reads ${VERSION}: ${cure}`);
}

export const claimName = (pod: string, unique: string): string => `${pod}.${unique}`;
export const podOf = (name: string): string => name.split(".")[0] ?? "";

import { SmbError, statusName } from "../../server/wire/status.ts";

/** "SUCCESS", or the name of the status that the call failed with. */
export async function statusOf(call: unknown): Promise<string> {
  try {
    const result = (await (typeof call === "function" ? call() : call)) as { status?: number } | undefined;
    return statusName(result?.status ?? 0);
  } catch (error) {
    if (error instanceof SmbError) return statusName(error.status);
    throw error;
  }
}

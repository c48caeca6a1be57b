/** How long a client waits for a controller, before it is answered from what is known. */
const PATIENCE_MS = 5000;

/** Waits for `work`, but not for long. It goes on afterwards. */
export async function patiently(work: Promise<unknown> | undefined): Promise<void> {
  if (!work) return;
  let timer: NodeJS.Timeout | undefined;
  await Promise.race([work, new Promise((resolve) => (timer = setTimeout(resolve, PATIENCE_MS)))]);
  clearTimeout(timer);
}

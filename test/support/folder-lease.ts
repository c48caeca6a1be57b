import { randomBytes } from "node:crypto";
import { contexts, type Handle, requests, type Smb2Tree } from "./smb2-client.ts";

export const [R, RH] = [1, 3];

/** What a create's reply says may be cached. Undefined if it has no lease. */
export const leaseState = (handle: Handle) => handle.contexts.get("RqLs")?.readUInt32LE(16);

/** Opens a folder to list it, and asks for a lease. */
export async function leaseFolder(
  tree: Smb2Tree,
  path: string,
  { state = RH, key = randomBytes(16), more = [] as ReturnType<typeof contexts.lease>[] } = {},
) {
  const handle = await tree.create(path, { access: 1, options: 1, contexts: [contexts.lease(key, state, 0), ...more] });
  return { tree, handle, key, state: leaseState(handle) };
}

/** For the create of a file in a folder that this client has a lease on. */
export const under = (parentKey: Buffer) => [contexts.lease(randomBytes(16), 0, 0, parentKey)];

/** Takes the breaks for all that has happened so far: the server sends those before it answers a create. */
export async function breaksSoFar(tree: Smb2Tree) {
  await tree.send(requests.create("no such name"));
  return tree.client.breaks.splice(0).filter((it) => it.kind === "lease");
}

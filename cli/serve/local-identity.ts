import { hostname } from "node:os";
import type { ResolveInput } from "../../crds/index.ts";

/** For a server with no cluster. A client takes two servers with one GUID for the same, so the port counts too. */
export function localIdentity(port: number): Pick<ResolveInput, "name" | "identity"> {
  return { name: hostname().split(".")[0] || "kubesmb", identity: `${hostname()}:${port}` };
}

import { Access, READ_ACCESS, WRITE_ACCESS } from "../../security/access-mask.ts";
import type { Node } from "../model/node.ts";
import type { Ofile } from "../model/ofile.ts";
import { ShareAccess } from "./open/request.ts";

export interface ShareMode {
  readonly access: number;
  readonly shareAccess: number;
}

/** The opens that a new open of `streamName` cannot stand beside (MS-FSA 2.1.5.1.2.2). */
export function conflictingOpens(node: Node, streamName: string, wanted: ShareMode): Ofile[] {
  const stream = node.stream(streamName);
  return [...node.ofiles].filter((other) => {
    if (uses(wanted) === ShareAccess.NONE || uses(other) === ShareAccess.NONE) return false;
    // Streams are independent, but deleting the file deletes them all.
    const reach = (name: string): number =>
      other.stream === stream ? ShareAccess.ALL : name === "" ? ShareAccess.DELETE : ShareAccess.NONE;
    return (
      (uses(wanted) & reach(streamName) & ~other.shareAccess) !== 0 ||
      (uses(other) & reach(other.stream.name) & ~wanted.shareAccess) !== 0
    );
  });
}

function uses({ access }: ShareMode): number {
  return (
    (access & READ_ACCESS ? ShareAccess.READ : 0) |
    (access & WRITE_ACCESS ? ShareAccess.WRITE : 0) |
    (access & Access.DELETE ? ShareAccess.DELETE : 0)
  );
}

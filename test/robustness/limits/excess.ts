import { expect } from "vitest";
import { Status, statusName } from "../../../server/wire/status.ts";
import type { TestServer } from "../../support/server.ts";
import { connectShare, Disposition, type Reply, type Smb2Tree } from "../../support/smb2-client.ts";

/** Sends `batch` requests at a time until one is refused. Gives how many were granted, and the refusal. */
export async function untilRefused(most: number, send: (index: number) => Promise<Reply>, batch = 32) {
  let granted = 0;
  while (granted <= most) {
    const replies = await Promise.all(Array.from({ length: batch }, (_, index) => send(granted + index)));
    const refused = replies.filter(({ status }) => status !== Status.SUCCESS && status !== Status.PENDING);
    granted += batch - refused.length;
    if (refused.length > 0) return { granted, refusal: statusName(refused[0].status) };
  }
  return { granted, refusal: "none" };
}

/** A client that connects and opens a file beforehand. The function that it gives checks that it is still served. */
export async function bystander(server: TestServer) {
  const tree: Smb2Tree = await connectShare(server);
  const file = await tree.create("bystander", { disposition: Disposition.OPEN_IF });
  return async () => {
    await tree.write(file, "served");
    expect(String(await tree.read(file, 0, 6))).toBe("served");
  };
}

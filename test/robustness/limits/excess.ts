import { expect } from "vitest";
import { Com } from "../../../server/smb1/codes.ts";
import { Status, statusName } from "../../../server/wire/status.ts";
import { Writer } from "../../../server/wire/writer.ts";
import { fragment } from "../../support/rpc-client.ts";
import type { TestServer } from "../../support/server.ts";
import { block, locking, openFile, type Smb1Client } from "../../support/smb1-client.ts";
import { connectShare, Disposition, type Reply, type Smb2Tree } from "../../support/smb2-client.ts";

export const times = <T>(length: number, make: (index: number) => Promise<T>) =>
  Promise.all(Array.from({ length }, (_, index) => make(index)));

/** Sends `batch` requests at a time until one is refused. Gives how many were granted, and the refusal. */
export async function untilRefused(most: number, send: (index: number) => Promise<Reply>, batch = 32) {
  let granted = 0;
  while (granted <= most) {
    const replies = await times(batch, (index) => send(granted + index));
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

/** Begins 50 transactions of 128 KiB, and sends 60,000 bytes of each. */
export async function beginTransactions(client: Smb1Client) {
  const words = new Writer().zeros(3).u32(0).u32(0x20000).zeros(16).u32(60_000).u32(76).u8(0).u16(3);
  const first = block(words, Buffer.alloc(60_003));
  await times(50, () => client.reply(client.send(Com.NT_TRANSACT, first)));
  client.traffic.length = 0;
}

/** Opens a pipe, and leaves it with the first 60,000 bytes of a call. */
export async function beginCall(tree: Smb2Tree) {
  const pipe = await tree.create("srvsvc");
  await tree.write(pipe, fragment(15, Buffer.alloc(60_000), 1));
  return pipe;
}

/** Asks for a range 1,026 times: one is granted, and all that may wait do. Gives the status of the last. */
export async function queueForLock(client: Smb1Client, path: string) {
  const { fid } = await openFile(client, path);
  const request = block(...locking(client, fid, { timeout: 0xffffffff }));
  for (let count = 0; count < 1025; count++) client.send(Com.LOCKING_ANDX, request);
  return (await client.reply(client.send(Com.LOCKING_ANDX, request))).status;
}

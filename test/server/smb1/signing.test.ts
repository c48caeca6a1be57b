import { createHash, createHmac } from "node:crypto";
import { existsSync, rmdirSync } from "node:fs";
import { md4 } from "hash-wasm";
import { expect, onTestFinished, test } from "vitest";
import { Com } from "../../../server/smb1/codes.ts";
import { SIGNATURE_OFFSET } from "../../../server/smb1/header.ts";
import { serverForAll } from "../../support/fixture.ts";
import { alice } from "../../support/server.ts";
import { Smb1Client } from "../../support/smb1-client.ts";

const server = serverForAll({ server: { protocol: { smb1: true } } });
const FRAME_HEADER_SIZE = 4;
const hmac = (key: Buffer, data: Buffer) => createHmac("md5", key).update(data).digest();

/** A client that signs (MS-CIFS 3.1.4.1). `path.alter` changes a frame after that, as someone on the network could. */
async function signingClient() {
  const client = await Smb1Client.negotiate(server);
  onTestFinished(() => client.disconnect());
  const hash = Buffer.from(await md4(Buffer.from(alice.password, "utf16le")), "hex");
  const userKey = hmac(hash, Buffer.from("ALICEDOMAIN", "utf16le"));
  const blob = Buffer.concat([Buffer.of(1, 1)], 32);
  const proof = hmac(userKey, Buffer.concat([client.negotiated.bytes.subarray(0, 8), blob]));
  await client.logOn(alice, [Buffer.alloc(0), Buffer.concat([proof, blob])]);

  const key = Buffer.concat([hmac(userKey, proof), proof, blob]);
  const write = client.socket.write.bind(client.socket);
  const path = { sequence: 0, last: Buffer.alloc(0) as Buffer, alter: (frame: Buffer) => frame, write };
  client.socket.write = (frame: Buffer) => {
    const message = frame.subarray(FRAME_HEADER_SIZE);
    message.writeUInt32LE((path.sequence += 2), SIGNATURE_OFFSET);
    createHash("md5").update(key).update(message).digest().copy(message, SIGNATURE_OFFSET, 0, 8);
    path.last = frame;
    return write(path.alter(frame));
  };
  expect((await client.treeConnect("share")).status).toBe("SUCCESS");
  const mkdir = async (name: string) =>
    (await client.request(Com.CREATE_DIRECTORY, undefined, client.paths(name))).status;
  return { client, path, mkdir };
}

test("a request that was changed on the way is not carried out", async () => {
  const { client, path, mkdir } = await signingClient();
  path.alter = (frame) => frame.fill("b", frame.length - 4, frame.length - 3);
  expect(await mkdir("a")).toBe("ACCESS_DENIED");
  await client.hungUp();
  expect(["a", "b"].filter((name) => existsSync(server.path(name)))).toEqual([]);
});

test("a request that is sent again is not carried out", async () => {
  const { client, path, mkdir } = await signingClient();
  expect(await mkdir("once")).toBe("SUCCESS");
  rmdirSync(server.path("once"));
  path.write(path.last);
  await client.hungUp();
  expect(existsSync(server.path("once"))).toBe(false);
});

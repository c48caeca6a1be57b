import { randomBytes } from "node:crypto";
import { expect } from "vitest";
import { contexts, Disposition, LockFlag, RELATED_FILE, requests, type Smb2Tree } from "../../support/smb2-client.ts";
import type { Random } from "../random.ts";

export const FOLDERS = 20;
const [DELETE_ON_CLOSE, DIRECTORY, READ] = [0x1000, 1, 0x120089];
const [READ_HANDLE, READ_WRITE_HANDLE] = [3, 7];
const disposition = Disposition.OVERWRITE_IF;
const noise = randomBytes(512 * 1024);

export interface Turn {
  tree: Smb2Tree;
  random: Random;
  folder: string;
  /** A path that no other client uses. */
  own: string;
}

/** Each leaves nothing open, and fails on a wrong answer. */
export const tidyWork: ((turn: Turn) => Promise<unknown>)[] = [
  async ({ tree, own, random }) => {
    const data = noise.subarray(random.below(1000), 1001 + random.below(random.oneIn(20) ? noise.length : 20_000));
    const file = await tree.create(own, { disposition });
    await tree.write(file, data);
    expect((await tree.read(file, 0, data.length)).equals(data)).toBe(true);
    await tree.close(file);
  },
  async ({ tree, folder }) => expect(await tree.list(folder, "shared*")).toHaveLength(50),
  async ({ tree, own }) => {
    const file = await tree.create(`${own}.tmp`, { disposition, options: DELETE_ON_CLOSE });
    await tree.rename(file, `${own}.moved`, true);
    await tree.close(file);
  },
  async ({ tree, own }) => {
    const stream = await tree.create(`${own}:note`, { disposition });
    await tree.write(stream, "note");
    await tree.close(stream);
  },
  async ({ tree, folder, random }) => {
    const replies = await tree.compound([
      requests.create(`${folder}/SHARED${random.below(50)}`, { access: READ }),
      requests.queryInfo(RELATED_FILE, 18),
      requests.close(RELATED_FILE),
    ]);
    expect(replies.map(({ status }) => status)).toEqual([0, 0, 0]);
  },
];

/** Each leaves something for the server to clean up when the connection is cut. */
export const untidyWork: ((turn: Turn) => Promise<unknown>)[] = [
  async ({ tree, folder }) => tree.queryDirectory(await tree.create(folder, { access: READ }), "*", { size: 512 }),
  async ({ tree, folder }) => {
    const watched = await tree.create(folder, { access: READ, options: DIRECTORY });
    void tree.send(requests.changeNotify(watched, { tree: true, size: 4096 }));
  },
  async ({ tree, own }) => {
    const range = { offset: 0, length: 10, flags: LockFlag.EXCLUSIVE };
    await tree.lock(await tree.create(`${own}.lock`, { disposition: Disposition.OPEN_IF }), [range]);
    void tree.send(requests.lock(await tree.create(`${own}.lock`), [range]));
  },
  ({ tree, folder }) =>
    tree.create(`${folder}/shared0`, { access: READ, contexts: [contexts.lease(randomBytes(16), READ_HANDLE)] }),
  ({ tree, own }) =>
    tree.create(`${own}.durable`, {
      disposition,
      contexts: [
        contexts.lease(randomBytes(16), READ_WRITE_HANDLE),
        contexts.durableV2(randomBytes(16), { timeoutMs: 5000 }),
      ],
    }),
  async ({ tree, own }) => {
    const file = await tree.create(`${own}.cut`, { disposition, options: DELETE_ON_CLOSE });
    for (let block = 0; block < 4; block++)
      void tree.send(requests.write(file, noise.subarray(0, 65536), block * 65536));
  },
  async ({ tree }) => (await tree.session.connectTree("IPC$")).create("srvsvc"),
  async ({ tree }) => tree.client.socket.write(Buffer.from([0, 1, 0, 0, 0xfe])),
];

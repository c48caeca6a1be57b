import { once } from "node:events";
import { connect } from "node:net";
import { pino } from "pino";
import { afterEach, expect, test } from "vitest";
import type { TransportParts } from "../../../server/transport/link.ts";
import { Latch } from "../../../server/async/latch.ts";
import type { Link } from "../../../server/transport/link.ts";
import { type Listener, listen, type TransportLimits } from "../../../server/transport/listener.ts";
import type { Message, Wire } from "../../../server/transport/protocol.ts";
import { frame } from "../../support/smb2-client/client.ts";

const MIB = 1024 * 1024;
type Handler = (message: Message, wire: Wire) => void | Promise<void>;

const echo: Handler = ({ bytes }, wire) => {
  if (bytes.toString("latin1", 0, 5) === "login") wire.loggedIn(2 * MIB);
  wire.send(bytes);
};

let listener: Listener;
let refusals: string[];
afterEach(() => listener.stop());

async function serve(
  handle: Handler,
  limits: Partial<TransportLimits> = {},
  { maxConnections = 100, host = "127.0.0.1" } = {},
) {
  refusals = [];
  const core = {
    settings: { config: { limits: { maxConnections }, protocol: { smb1: false } } },
    log: pino({ level: "silent" }),
    metrics: { refusal: (limit: string) => refusals.push(limit) },
    reporter: { report: () => refusals.push("bug") },
  } as unknown as TransportParts;
  const protocol = (wire: Wire) => ({
    receive: async (message: Message) => handle(message, wire),
    closed() {},
  });
  listener = await listen(core, host, 0, { smb1: protocol, smb2: protocol }, { drainMs: 5000, ...limits });
}

async function client() {
  const socket = connect(listener.address.port, listener.address.address).on("error", () => {});
  await once(socket, "connect");
  const closed = new Promise((resolve) => socket.once("close", resolve));
  const chunks: Buffer[] = [];
  socket.on("data", (chunk) => chunks.push(chunk));
  const take = async (length: number) => {
    while (chunks.reduce((sum, chunk) => sum + chunk.length, 0) < length) await once(socket, "data");
    return Buffer.concat(chunks.splice(0));
  };
  const say = (text: string | Buffer) => socket.write(frame(Buffer.from(text)));
  const ask = async (text: string | Buffer, length = text.length) => {
    say(text);
    return (await take(4 + length)).subarray(4);
  };
  return { socket, closed, take, say, ask };
}

test.each(["127.0.0.1", "::1"])("a client of %s is known by its address", async (host) => {
  await serve((_, wire) => wire.send(Buffer.from(wire.address)), {}, { host });
  expect(String(await (await client()).ask("who", host.length))).toBe(host);
});

test("a NetBIOS session request is accepted, and keep-alives are ignored", async () => {
  await serve(echo);
  const { socket, take, ask } = await client();
  socket.write(Buffer.from([0x81, 0, 0, 2, 0x20, 0x20]));
  expect([...(await take(4))]).toEqual([0x82, 0, 0, 0]);
  socket.write(Buffer.from([0x85, 0, 0, 0]));
  expect(String(await ask("hello"))).toBe("hello");
});

test("another protocol is hung up on", async () => {
  await serve(() => refusals.push("delivered"));
  const { socket, closed } = await client();
  socket.write("GET / HTTP/1.1\r\n\r\n");
  await closed;
  expect(refusals).toEqual([]);
});

test("a large message is refused before a login, and taken after it", async () => {
  await serve(echo);
  const large = Buffer.alloc(MIB, "large");
  const stranger = await client();
  stranger.say(large);
  await stranger.closed;
  expect(refusals).toEqual(["messageSize"]);
  const user = await client();
  await user.ask("login");
  expect((await user.ask(large)).equals(large)).toBe(true);
});

test("a connection that does not log in in time is dropped", async () => {
  await serve(echo, { loginMs: 50, sweepMs: 10 });
  await (await client()).closed;
  expect(refusals).toEqual(["loginTime"]);
});

test("at the connection limit a stranger gives way, and a user does not", async () => {
  await serve(echo, {}, { maxConnections: 1 });
  const stranger = await client();
  const user = await client();
  await user.ask("login");
  await stranger.closed;
  await (await client()).closed;
  expect(String(await user.ask("still here"))).toBe("still here");
  expect(refusals).toEqual(["maxConnections", "maxConnections"]);
});

test("a client that stops reading gets few replies made, and is dropped when another needs the memory", async () => {
  const made = new Map<string, number>();
  const reading: Handler = async (message, wire) => {
    await message.reserve(MIB);
    if (wire.closed) return;
    made.set(String(message.bytes), (made.get(String(message.bytes)) ?? 0) + 1);
    wire.send(message.buffer(MIB));
  };
  await serve(reading, { sweepMs: 200, budget: { total: MIB, perConnection: MIB, floor: 16_384 } });
  const stalled = await client();
  stalled.socket.pause();
  for (let count = 0; count < 500; count++) stalled.say("stalled");
  const other = await client();
  while (!refusals.includes("bufferedBytes")) expect(await other.ask("other", MIB)).toHaveLength(MIB);
  // The kernel's socket buffers take some.
  expect(made.get("stalled")).toBeLessThan(64);
  stalled.socket.destroy();
});

test("a client that moves a large message piece by piece is not stalled, until it stops", async () => {
  let link: Link;
  const size = 15 * MIB;
  await serve(
    (message, wire) => {
      link = wire as Link;
      wire.loggedIn(size);
      wire.send(message.bytes);
    },
    { sweepMs: 600_000 },
  );
  const { socket, ask } = await client();
  await ask("login");
  const whole = frame(Buffer.alloc(size));
  socket.pause().write(whole.subarray(0, MIB));
  await expect.poll(() => link.isStalled()).toBe(true);
  socket.write(whole.subarray(MIB, 3 * MIB));
  await expect.poll(() => link.isStalled()).toBe(false);

  socket.write(whole.subarray(3 * MIB));
  await expect.poll(() => socket.readableLength).toBeGreaterThan(0);
  await expect.poll(() => link.isStalled()).toBe(true);
  socket.on("data", () => socket.bytesRead > 5 * MIB && socket.pause()).resume();
  await expect.poll(() => link.isStalled()).toBe(false);
  socket.destroy();
});

test("replies of many parts arrive whole and in order, however little the socket takes at once", async () => {
  const replies = Array.from({ length: 60 }, (_, reply) =>
    Array.from({ length: 1 + (reply % 12) }, (_, part) =>
      Buffer.alloc(((reply * 7 + part * 3) % 11) * 9001, reply + part),
    ),
  );
  const sent = new Latch();
  await serve((_, wire) => {
    for (const parts of replies) wire.send(...parts);
    sent.open();
  });
  const { socket, say, take } = await client();
  socket.pause();
  say("go");
  await sent.opened;
  socket.resume();
  const expected = Buffer.concat(replies.map((parts) => frame(Buffer.concat(parts))));
  expect((await take(expected.length)).equals(expected)).toBe(true);
});

test("a stop answers the request in flight, and does not wait for a parked one", async () => {
  const [arrived, release] = [new Latch(), new Latch()];
  await serve(
    async (message, wire) => {
      if (String(message.bytes) === "parked") {
        message.park();
        await new Promise(() => {});
      }
      arrived.open();
      await release.opened;
      wire.send(message.bytes);
    },
    { drainMs: 600_000 },
  );
  const { say, ask, closed } = await client();
  say("parked");
  const answer = ask("working");
  await arrived.opened;
  const stopped = listener.stop();
  release.open();
  expect(String(await answer)).toBe("working");
  await Promise.all([closed, stopped]);
});

test("a stop gives up on a request that never ends", async () => {
  const arrived = new Latch();
  await serve(() => new Promise(() => arrived.open()), { drainMs: 20 });
  const { say, closed, socket } = await client();
  say("stuck");
  await arrived.opened;
  await Promise.all([listener.stop(), closed]);
  expect(socket.bytesRead).toBe(0);
});

/** The real core on a temporary folder, in this process, with connections that need no socket. */
import { EventEmitter } from "node:events";
import { mkdirSync, rmSync } from "node:fs";
import type { Socket } from "node:net";
import { join } from "node:path";
import { md4 } from "hash-wasm";
import { pino } from "pino";
import { vi } from "vitest";
import type { ServerConfig, ShareConfig } from "../../../crds/config.ts";
import { Core } from "../../../server/core/core.ts";
import { FileData } from "../../../server/storage/file-data.ts";
import { Metrics } from "../../../server/telemetry/metrics.ts";
import type { Protocol, Wire } from "../../../server/transport/protocol.ts";
import { SmbError, Status } from "../../../server/wire/status.ts";
import { makeTempFolder } from "../../support/process.ts";
import { alice } from "../../support/server.ts";
import { frame } from "../../support/smb2-client/client.ts";

// The server answers some refusals late on purpose, which would leave the run idle.
vi.mock(import("node:timers/promises"), async (original) => {
  const timers = await original();
  const setTimeout: typeof timers.setTimeout = (ms = 0, ...rest) => timers.setTimeout(ms / 100, ...rest);
  return { ...timers, setTimeout };
});

const LARGEST_FILE = 4 * 1024 * 1024;

/** An altered size must not fill the machine's disk, so the volume is full early. */
function limitFileSize(method: string, endOf: (...args: never[]) => number) {
  const original = FileData.prototype[method];
  FileData.prototype[method] = function (...args: never[]) {
    return endOf(...args) > LARGEST_FILE ? Promise.reject(new SmbError(Status.DISK_FULL)) : original.apply(this, args);
  };
}
limitFileSize("allocate", (size) => size);
limitFileSize("truncate", (size) => size);
limitFileSize("write", (_, offset) => offset);
limitFileSize("copyFrom", (_, __, offset: number, length: number) => offset + length);

export type Sandbox = Awaited<ReturnType<typeof openSandbox>>;

export async function openSandbox(share: Partial<ShareConfig> = {}) {
  const folder = makeTempFolder();
  const root = join(folder, "volume", "share");
  mkdirSync(root, { recursive: true });
  const config: ServerConfig = {
    version: 1,
    name: "server",
    identity: "fuzz",
    protocol: {
      smb1: true,
      ntlm: true,
      ntlmv1: true,
      signing: "Optional",
      timeZone: "Europe/Berlin",
      codePage: "cp437",
    },
    limits: {
      maxConnections: 99,
      maxSessions: 999,
      maxOpenFiles: 999,
      maxOdirs: 999,
      maxLocks: 999,
      maxFindEntries: 0,
    },
    log: { level: "error", audit: false },
    users: [{ name: alice.name, ntHash: await md4(Buffer.from(alice.password, "utf16le")) }],
    shares: [
      {
        name: "share",
        comment: "",
        volumePath: root,
        subPath: "",
        readOnly: false,
        browseable: true,
        users: [{ name: alice.name, access: "Admin" }],
        guest: "ReadOnly",
        encryption: "Optional",
        names: { caseSensitive: false, shortNames: true, mapping: "PrivateUse", reserved: "Hide" },
        accessBasedEnumeration: true,
        directorySymlinks: true,
        fileMode: 0o664,
        directoryMode: 0o775,
        continuousAvailability: false,
        clientCaching: true,
        ...share,
      },
    ],
  };
  const bugs: string[] = [];
  const log = pino({ level: "error" }, { write: (line) => bugs.push(JSON.parse(line).err?.stack ?? line) });
  const core = new Core(config, log, new Metrics());
  await core.lifecycle.configure(config);
  const close = () => core.lifecycle.stop().finally(() => rmSync(folder, { recursive: true }));
  return { core, root, bugs, close };
}

let peers = 0;

/** The server's wire, and the socket of a test client. */
export class Peer implements Wire {
  /** Its own, so that failed logins slow no other down. */
  readonly address = `peer-${peers++}`;
  readonly localAddress = "127.0.0.1";
  closed = false;
  lastReply: Buffer = Buffer.alloc(0);
  readonly sent: Buffer[] = [];
  readonly socket: Socket;
  readonly #core: Core;
  readonly #protocol: Protocol;

  constructor(core: Core, Dialect: new (core: Core, wire: Wire) => Protocol) {
    this.#core = core;
    this.#protocol = new Dialect(core, this);
    const write = (framed: Buffer) => {
      this.sent.push(Buffer.from(framed.subarray(4)));
      setImmediate(() => void this.deliver(Buffer.from(framed.subarray(4))));
    };
    this.socket = Object.assign(new EventEmitter(), { write, setNoDelay: () => this.socket }) as never;
  }

  /** Settles when the message has been answered, or waits for an event. */
  async deliver(bytes: Buffer) {
    if (this.closed) return;
    await new Promise<void>((park) => {
      const handle = async () =>
        this.#protocol.receive({ bytes, park, reserve: () => undefined, buffer: (size) => Buffer.alloc(size) });
      this.#core.reporter.background("handling a message", handle().finally(park));
    });
  }

  send(...parts: Buffer[]) {
    this.lastReply = Buffer.concat(parts);
    if (this.socket.listenerCount("data") > 0) this.socket.emit("data", frame(this.lastReply));
  }

  /** The test client hears nothing more. */
  takeOver() {
    this.socket.removeAllListeners();
  }

  loggedIn() {}

  close() {
    if (this.closed) return;
    this.closed = true;
    this.#protocol.closed();
  }
}

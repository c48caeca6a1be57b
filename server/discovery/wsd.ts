/** WS-Discovery on one link, for Windows' Network. */
import { createSocket, type RemoteInfo } from "node:dgram";
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import type { AnnouncedServer } from "../../crds/discovery.ts";
import { isOnLink, type Link } from "./links.ts";
import { bye, hello, match, metadata, uuidOf } from "./wsd-messages.ts";
import { LARGEST_REQUEST, parseRequest } from "./wsd-request.ts";

const GROUP = { address: "239.255.255.250", port: 3702 };
const METADATA_PORT = 5357;
/** UDP may lose a message, so each is sent this often. */
const COPIES = 3;
const REPEAT_MS = 100;
/** So that not all on a network answer at once. */
const LONGEST_DELAY_MS = 500;
const REQUESTS_PER_SECOND = 100;
const REMEMBERED_REQUESTS = 256;
const HTTP_TIMEOUT_MS = 5000;
const MAX_CONNECTIONS = 64;

export class Wsd {
  readonly #servers = new Map<string, AnnouncedServer>();
  readonly #socket = createSocket({ type: "udp4", reuseAddr: true });
  readonly #http = createServer({ requestTimeout: HTTP_TIMEOUT_MS, connectionsCheckingInterval: HTTP_TIMEOUT_MS });
  /** Senders repeat their requests too. */
  readonly #answered = new Set<string>();
  #allowance = { second: 0, left: 0 };
  #origin = "";
  #closed = false;

  constructor(
    private readonly link: Link,
    private readonly log: Logger,
  ) {}

  async start(): Promise<void> {
    const { address } = this.link;
    const listen = (port: number): Promise<unknown> => once(this.#http.listen(port, address), "listening");
    this.#http.maxConnections = MAX_CONNECTIONS;
    this.#http.setTimeout(HTTP_TIMEOUT_MS).on("request", (request, response) => this.#serve(request, response));
    // Each message names the port, so any will do if another program has the usual one.
    await listen(METADATA_PORT).catch(() => listen(0));
    this.#origin = `http://${address}:${(this.#http.address() as AddressInfo).port}`;
    await once(this.#socket.bind(GROUP.port), "listening");
    this.#socket.addMembership(GROUP.address, address);
    this.#socket.setMulticastInterface(address);
    this.#socket.on("message", (bytes, from) => this.#receive(bytes, from));
    for (const it of [this.#socket, this.#http]) it.on("error", (error: Error) => this.#failed(error));
  }

  /** Gives the function that withdraws it. */
  announce(server: AnnouncedServer): () => Promise<void> {
    const uuid = uuidOf(server);
    this.#servers.set(uuid, server);
    void this.#send(hello(server, this.#origin), GROUP, server);
    return () => {
      this.#servers.delete(uuid);
      return this.#send(bye(server), GROUP);
    };
  }

  close(): void {
    this.#closed = true;
    this.#socket.close();
    this.#http.close().closeAllConnections();
  }

  #receive(bytes: Buffer, from: RemoteInfo): void {
    if (from.port === 0 || !isOnLink(this.link, from.address) || !this.#isAllowed()) return;
    const request = parseRequest(bytes);
    if (!request || request.action === "Get" || this.#answered.has(request.id)) return;
    this.#answered.add(request.id);
    for (const oldest of this.#answered) {
      if (this.#answered.size <= REMEMBERED_REQUESTS) break;
      this.#answered.delete(oldest);
    }
    for (const [uuid, server] of this.#servers) {
      if (request.action === "Resolve" && request.endpoint.toLowerCase() !== `urn:uuid:${uuid}`) continue;
      const answer = (): void =>
        void this.#send(
          match(request.action === "Resolve" ? "Resolve" : "Probe", request.id, server, this.#origin),
          from,
          server,
        );
      setTimeout(answer, request.action === "Probe" ? Math.random() * LONGEST_DELAY_MS : 0).unref();
    }
  }

  #isAllowed(): boolean {
    const second = Math.floor(performance.now() / 1000);
    if (second !== this.#allowance.second) this.#allowance = { second, left: REQUESTS_PER_SECOND };
    return this.#allowance.left-- > 0;
  }

  #serve(request: IncomingMessage, response: ServerResponse): void {
    const server = this.#servers.get(request.url?.split("/")[1] ?? "");
    if (!server || request.method !== "POST" || !isOnLink(this.link, request.socket.remoteAddress ?? "")) {
      response.writeHead(404, { Connection: "close" }).end();
      return;
    }
    let body = Buffer.alloc(0);
    request.on("error", () => response.destroy());
    request.on("data", (chunk: Buffer) => {
      if (body.length + chunk.length > LARGEST_REQUEST) request.destroy();
      else body = Buffer.concat([body, chunk]);
    });
    request.on("end", () => {
      const asked = parseRequest(body);
      const answer = asked?.action === "Get" ? metadata(asked.id, server) : Buffer.alloc(0);
      const headers = { "Content-Type": "application/soap+xml", "Content-Length": answer.length, Connection: "close" };
      response.writeHead(answer.length > 0 ? 200 : 400, headers).end(answer);
    });
  }

  /** A message `about` a server stops once that is withdrawn, or it would bring it back. */
  async #send(message: Buffer, to: { address: string; port: number }, about?: AnnouncedServer): Promise<void> {
    for (let copy = 0; copy < COPIES; copy++) {
      if (this.#closed || (about && this.#servers.get(uuidOf(about)) !== about)) return;
      this.#socket.send(
        message,
        to.port,
        to.address,
        (error) => error && this.log.debug(`WS-Discovery: ${error.message}`),
      );
      await sleep(REPEAT_MS);
    }
  }

  #failed(error: Error): void {
    this.log.warn(`WS-Discovery on ${this.link.name}: ${error.message}`);
  }
}

import type { Logger } from "pino";
import type { AnnouncedServer } from "../../crds/discovery.ts";
import type { Link } from "./links.ts";
import { Mdns } from "./mdns.ts";
import { Wsd } from "./wsd.ts";

const LINK_CHECK_MS = 10_000;
const SMB_PORT = 445;

interface Protocol {
  announce(server: AnnouncedServer): () => Promise<void>;
  close(): Promise<void> | void;
}

/** Announces a changing set of servers, by every protocol, on links whose addresses can change. */
export class Discovery {
  #wanted: AnnouncedServer[] = [];
  /** How to withdraw each, by all that is said of it. */
  readonly #announced = new Map<string, (() => Promise<void>)[]>();
  #protocols: Protocol[] = [];
  #linksInUse = "[]";
  #closed = false;
  #settled: Promise<void> = Promise.resolve();
  readonly #timer = setInterval(() => void this.#settle(), LINK_CHECK_MS);

  constructor(
    private readonly links: () => Link[],
    private readonly log: Logger,
  ) {}

  announce(servers: AnnouncedServer[]): void {
    this.#wanted = servers;
    void this.#settle();
  }

  /** Says goodbye first. */
  close(): Promise<void> {
    clearInterval(this.#timer);
    this.#closed = true;
    return this.#settle();
  }

  #settle(): Promise<void> {
    this.#settled = this.#settled
      .then(() => this.#change())
      .catch((error: unknown) => this.log.error(`announcing failed: ${String(error)}`));
    return this.#settled;
  }

  async #change(): Promise<void> {
    const links = this.#closed ? [] : this.links();
    const linksNow = JSON.stringify(links.map(({ name, address, networks }) => [name, address, networks]));
    const wanted = new Map(this.#wanted.map((server) => [JSON.stringify(server), server]));
    const gone = [...this.#announced].filter(([key]) => linksNow !== this.#linksInUse || !wanted.has(key));
    for (const [key] of gone) this.#announced.delete(key);
    await Promise.allSettled(gone.flatMap(([, withdrawals]) => withdrawals.map((withdraw) => withdraw())));
    if (linksNow !== this.#linksInUse) {
      for (const protocol of this.#protocols.splice(0)) await protocol.close();
      this.#protocols = links.length > 0 ? [new Mdns(links, this.log), ...(await this.#startWsd(links))] : [];
      this.#linksInUse = linksNow;
    }
    for (const [key, server] of links.length > 0 ? wanted : []) {
      if (this.#announced.has(key)) continue;
      this.#announced.set(
        key,
        this.#protocols.map((protocol) => protocol.announce(server)),
      );
      const { name, addresses, port } = server;
      this.log.info({ server: name, addresses, port, interfaces: links.map((link) => link.name) }, "announcing");
      if (port !== SMB_PORT)
        this.log.warn(`Windows will list "${name}", but looks for it on port 445 and not on ${port}`);
    }
  }

  async #startWsd(links: Link[]): Promise<Wsd[]> {
    const started: Wsd[] = [];
    for (const link of links) {
      const wsd = new Wsd(link, this.log);
      try {
        await wsd.start();
        started.push(wsd);
      } catch (error) {
        wsd.close();
        this.log.error(
          `Windows will not find servers on ${link.name}, since WS-Discovery did not start: ${String(error)}`,
        );
      }
    }
    return started;
  }
}

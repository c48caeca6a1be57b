/** Bonjour, for Finder, Time Machine and Linux's file managers. */
import type { RemoteInfo } from "node:dgram";
import { isIPv4, isIPv6 } from "node:net";
import { type CiaoService, getResponder, type Responder, type ServiceOptions } from "@homebridge/ciao";
import type { Logger } from "pino";
import { type AnnouncedServer, hostNameOf } from "../../crds/discovery.ts";
import { isOnLink, type Link } from "./links.ts";

/** Nothing connects to `_adisk`, and Apple's own servers name the discard port. */
const DISCARD_PORT = 9;
/** In Apple's "Time Machine over SMB Specification": a disk that speaks SMB and takes backups. */
const BACKUP_DISK = "adVF=0x82";
const SYSTEM = "waMa=0,adVF=0x100";
const LONGEST_TXT_VALUE = 248;
/** RFC 6762, section 17. */
const LARGEST_PACKET = 9000;

/** The two private parts of ciao that are replaced here. package.json names its exact version for their sake. */
interface ResponderInside {
  server: { handleMessage(name: string, bytes: Buffer, from: RemoteInfo, family: string): void };
}
interface ServiceInside {
  networkManager: { getInterfaceMap(): Map<string, { ipv4?: string; globallyRoutableIpv6?: string }> };
}

export class Mdns {
  readonly #responder: Responder;

  constructor(
    private readonly links: Link[],
    private readonly log: Logger,
  ) {
    this.#responder = getResponder({ interface: links.map(({ name }) => name) });
    // ciao would answer any sender, on any interface.
    const { server } = this.#responder as unknown as ResponderInside;
    const handle = server.handleMessage.bind(server);
    server.handleMessage = (name, bytes, from, family) => {
      const link = links.find((it) => it.name === name);
      if (link && bytes.length <= LARGEST_PACKET && isOnLink(link, from.address)) handle(name, bytes, from, family);
    };
  }

  /** Gives the function that withdraws it. */
  announce(server: AnnouncedServer): () => Promise<void> {
    const disks = server.backupShares
      .map((share) => `adVN=${share},${BACKUP_DISK}`)
      .filter((disk) => Buffer.byteLength(disk) <= LONGEST_TXT_VALUE);
    const txt = { sys: SYSTEM, ...Object.fromEntries(disks.map((disk, index) => [`dk${index}`, disk])) };
    const smb = this.#create(server, {
      name: server.name,
      hostname: hostNameOf(server),
      type: "smb",
      port: server.port,
    });
    let name = server.name;
    let backups: CiaoService | undefined;
    // Time Machine pairs the two by name, so the second waits to see which name the first has won.
    const announceBackups = (): void => {
      if (disks.length === 0 || smb.isDestroyed()) return;
      this.#inBackground(backups?.destroy());
      // Under the same host name, ciao would take the records of `smb` for a rival's.
      const hostname = `${hostNameOf(server)}-tm`;
      backups = this.#create(server, { name, hostname, type: "adisk", port: DISCARD_PORT, txt });
      this.#inBackground(backups.advertise());
    };
    smb.on("name-change", (won) => {
      if (won === name) return;
      this.log.warn(`another machine on the network is called "${name}", so this server is announced as "${won}"`);
      name = won;
      if (backups) announceBackups();
    });
    this.#inBackground(smb.advertise().then(announceBackups));
    return async () => {
      await Promise.all([smb.destroy(), backups?.destroy()]);
    };
  }

  close(): Promise<void> {
    return this.#responder.shutdown();
  }

  #create({ addresses }: AnnouncedServer, options: ServiceOptions): CiaoService {
    const restrictedAddresses = this.links.map(({ name }) => name);
    const service = this.#responder.createService({ ...options, restrictedAddresses });
    // ciao gives out only this machine's addresses, and a load balancer's is none of them.
    const shown = this.links.map(({ name, address }) => {
      const all = addresses ?? [address];
      return [name, { ipv4: all.find(isIPv4), globallyRoutableIpv6: all.find(isIPv6) }] as const;
    });
    (service as unknown as ServiceInside).networkManager = { getInterfaceMap: () => new Map(shown) };
    // Without a listener, ciao writes to the console.
    return service.on("hostname-change", () => undefined);
  }

  #inBackground(work: Promise<void> | undefined): void {
    work?.catch((error: unknown) => this.log.warn(`announcing by mDNS failed: ${String(error)}`));
  }
}

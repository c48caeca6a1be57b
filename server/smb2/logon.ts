/**
 * A logon is SMB2's side of a session: its keys, its pipes and its channels. A channel is one connection's use of it.
 *
 * - authenticating: the channel can only go on with SESSION_SETUP.
 * - ready: it carries any request, signed with its own key.
 *
 * The session ends with its last channel.
 */
import type { Login } from "../auth/index.ts";
import type { Sealer } from "../auth/sealer.ts";
import type { Signer } from "../auth/signer.ts";
import type { Core } from "../core/core.ts";
import type { BreakNotice, Client } from "../core/model/client.ts";
import type { Session } from "../core/model/session.ts";
import type { Wire } from "../transport/protocol.ts";
import { SecurityMode } from "./dialect.ts";
import { holdNotice } from "./held-notices.ts";
import { breakMessage } from "./notices.ts";
import { PipeTable } from "./pipes.ts";
import type { Terms } from "./terms.ts";

export interface Channel {
  readonly logon: Logon;
  readonly wire: Wire;
  readonly terms: Terms;
  /** Takes it out of its connection's table. */
  readonly unlist: () => void;
  ready: boolean;
  signer: Signer | undefined;
  /** The authentication that is under way. */
  login: Login | undefined;
  preauthHash: Buffer | undefined;
}

export class Logon implements Client {
  readonly session: Session;
  readonly address: string;
  /** Of its first connection. */
  readonly terms: Terms;
  readonly channels = new Set<Channel>();
  readonly pipes: PipeTable;
  /** The first channel's, which also signs the requests that bind another. A guest has none. */
  signer: Signer | undefined;
  sealer: Sealer | undefined;
  /** An anonymous session may sign and encrypt with these, as on Windows. They are no secret, and meet no requirement. */
  anonymousKeys: { signer: Signer; sealer: Sealer | undefined } | undefined;
  signingRequired = false;
  hasSigned = false;
  hasEncrypted = false;
  hasAskedForTree = false;

  constructor(
    private readonly core: Core,
    address: string,
    terms: Terms,
  ) {
    this.address = address;
    this.terms = terms;
    this.pipes = new PipeTable(core.openFiles, core.limits);
    this.session = core.sessions.open(this);
    this.session.onClose(() => {
      for (const channel of this.channels) channel.unlist();
      this.channels.clear();
    });
  }

  static of(session: Session | undefined): Logon | undefined {
    return session?.client instanceof Logon && session.state === "active" ? session.client : undefined;
  }

  get isStranger(): boolean {
    return this.session.state === "active" && this.core.settings.isStranger(this.session.user);
  }

  get dialect(): string {
    return this.terms.dialectName;
  }

  get guid(): string {
    return this.terms.client.guid;
  }

  get signing(): string | undefined {
    return this.signingRequired || this.hasSigned ? this.signer?.algorithm.name : undefined;
  }

  get cipher(): string | undefined {
    return this.hasEncrypted ? this.sealer?.cipher.name : undefined;
  }

  addChannel(wire: Wire, terms: Terms, unlist: () => void): Channel {
    const { preauthHash } = terms;
    const channel = {
      logon: this,
      wire,
      terms,
      unlist,
      ready: false,
      signer: undefined,
      login: undefined,
      preauthHash,
    };
    this.channels.add(channel);
    return channel;
  }

  removeChannel(channel: Channel): void {
    if (!this.channels.delete(channel)) return;
    channel.unlist();
    if (!this.#firstReady()) {
      if (channel.ready && !this.signer && !this.hasAskedForTree && !this.isStranger) this.#explainLostGuest();
      this.core.reporter.background("closing a session", this.core.sessions.close(this.session));
    } else if (channel.ready) {
      // A break may have been lost with the connection.
      for (const lease of new Set([...this.session.ofiles].map((ofile) => this.core.leases.of(ofile))))
        lease?.announce();
    }
  }

  sendBreak(notice: BreakNotice): void {
    const encrypt = this.hasEncrypted || notice.ofile.share.config.encryption === "Required";
    const wire = this.#firstReady()?.wire;
    if (!wire) return;
    const frame = breakMessage(notice, this.session.id, encrypt ? this.sealer : undefined);
    if (notice.ofile.isDirectory && notice.leaseKey) holdNotice(wire, notice.leaseKey, frame);
    else wire.send(frame);
  }

  /** Such a client tells its user little, and us nothing. */
  #explainLostGuest(): void {
    const cause =
      this.terms.securityMode & SecurityMode.SIGNING_REQUIRED
        ? "guests cannot sign, so VLC, Kodi and others need protocol.signing: Optional; and Windows"
        : "Windows";
    this.core.log.warn(
      { client: this.address },
      `a client hung up as soon as it was logged in as a guest: ${cause} refuses to be a guest, and needs a user's name`,
    );
  }

  #firstReady(): Channel | undefined {
    return [...this.channels].find((channel) => channel.ready);
  }
}

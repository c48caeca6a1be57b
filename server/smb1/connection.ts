import type { Core } from "../core/core.ts";
import type { Message, Protocol, Wire } from "../transport/protocol.ts";
import { Status } from "../wire/status.ts";
import { Com } from "./codes.ts";
import { ConnectionState } from "./connection-state.ts";
import { dispatch } from "./dispatch.ts";
import { Exchange } from "./exchange.ts";
import { decodeHeader } from "./header.ts";

/** Takes a connection's messages from the transport. It hangs up on one that may not be dispatched. */
export class Smb1Connection implements Protocol {
  readonly #state: ConnectionState;

  constructor(core: Core, wire: Wire) {
    this.#state = new ConnectionState(core, wire);
  }

  async receive(message: Message): Promise<void> {
    const { core, wire, signer, isNew } = this.#state;
    const header = decodeHeader(message.bytes);
    if (!header) return wire.close("a message is not SMB1");
    if ((header.command === Com.NEGOTIATE) !== isNew) return wire.close("NEGOTIATE must come first, and once");
    if (!core.settings.config.protocol.smb1) return wire.close("protocol.smb1 was turned off");

    const exchange = new Exchange(this.#state, message, header);
    if (signer && !signer.verify(message.bytes, exchange.sequence)) return refuseUnsigned(exchange);
    await dispatch(exchange);
  }

  closed(): void {
    this.#state.close();
  }
}

function refuseUnsigned(exchange: Exchange): void {
  const { core, wire } = exchange.connection;
  core.metrics.authFailure("bad_signature");
  core.log.warn(
    { client: wire.address },
    "an SMB1 request has a wrong signature or none; a device that cannot sign needs protocol.signing: Optional",
  );
  exchange.fail(Status.ACCESS_DENIED);
  wire.close("a signature is wrong");
}

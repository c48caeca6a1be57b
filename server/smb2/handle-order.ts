import { RequestOrder } from "../async/request-order.ts";
import type { Ofile } from "../core/model/ofile.ts";

const HALF_OF_SEQUENCES = 0x7fff;
const orders = new WeakMap<Ofile, HandleOrder>();

/** Keeps the SMB2 requests on one handle in their order, within a connection and from one channel to the next. */
export class HandleOrder extends RequestOrder {
  /** Whether a request has named the handle since its create. */
  used = false;
  /** The client's channel sequence number, which it raises when it gives up on a channel. */
  #sequence: number | undefined;

  /** It outlives a session, as a durable handle does. */
  static of(ofile: Ofile): HandleOrder {
    let order = orders.get(ofile);
    if (!order) orders.set(ofile, (order = new HandleOrder()));
    return order;
  }

  /** `sequence` is that of the create or the reconnect. */
  begin(sequence: number): void {
    this.#sequence = sequence;
  }

  /** How a request's sequence number compares with the newest so far (MS-SMB2 3.3.5.2.10). */
  follow(sequence: number): "stale" | "same" | "newer" {
    const ahead = (sequence - (this.#sequence ?? sequence)) & 0xffff;
    if (ahead > HALF_OF_SEQUENCES) return "stale";
    this.#sequence = sequence;
    return ahead === 0 ? "same" : "newer";
  }
}

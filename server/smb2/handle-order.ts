import type { Ofile } from "../core/ofile.ts";
import { RequestOrder } from "../core/request-order.ts";

const HALF_OF_SEQUENCES = 0x7fff;
const orders = new WeakMap<Ofile, HandleOrder>();

/** Keeps the requests on one handle in their order, within a connection and from one channel to the next. */
export class HandleOrder extends RequestOrder {
  /** The client's channel sequence number, which it raises when it gives up on a channel. */
  #sequence: number;

  private constructor(sequence: number) {
    super();
    this.#sequence = sequence;
  }

  /** `sequence` is that of the create or the reconnect. */
  static begin(ofile: Ofile, sequence: number): HandleOrder {
    const order = orders.get(ofile) ?? new HandleOrder(sequence);
    order.#sequence = sequence;
    orders.set(ofile, order);
    return order;
  }

  static of(ofile: Ofile, sequence: number): HandleOrder {
    return orders.get(ofile) ?? HandleOrder.begin(ofile, sequence);
  }

  /** How a request's sequence number compares with the newest so far (MS-SMB2 3.3.5.2.10). */
  follow(sequence: number): "stale" | "same" | "newer" {
    const ahead = (sequence - this.#sequence) & 0xffff;
    if (ahead > HALF_OF_SEQUENCES) return "stale";
    this.#sequence = sequence;
    return ahead === 0 ? "same" : "newer";
  }
}

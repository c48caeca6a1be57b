import type { Socket } from "node:net";

/** Longer than a takeover. */
const PATIENCE_MS = 30_000;

/** Keeps callers waiting until the server serves. Linux, if it is refused, waits three seconds before it dials again. */
export class WaitingRoom {
  readonly #sockets = new Set<Socket>();

  add(socket: Socket, capacity: number): void {
    if (this.#sockets.size >= capacity) return void socket.destroy();
    this.#sockets.add(socket);
    const leave = (): void => {
      if (this.#sockets.delete(socket)) socket.destroy();
    };
    socket.on("error", leave);
    setTimeout(leave, PATIENCE_MS).unref();
  }

  /** Gives all that wait, and forgets them. */
  empty(): Socket[] {
    const sockets = [...this.#sockets];
    this.#sockets.clear();
    return sockets;
  }
}

import { setImmediate } from "node:timers/promises";
import { setScene } from "../commands/scene.ts";
import { messagesOf } from "./mutate.ts";
import type { Peer, Sandbox } from "./sandbox.ts";

/** So that an input meets what earlier ones left, and the folder cannot drift far. */
const INPUTS_PER_CONNECTION = 40;

export interface Actor {
  peer: Peer;
  /** Gives a message the ids that let it through. */
  address(message: Buffer): Buffer;
}

/** Runs inputs on a connection that has logged in and opened its handles, and replaces it when it is spent. */
export function afterLogin({ core, root }: Sandbox, connect: () => Promise<Actor>) {
  let actor: Actor | undefined;
  let left = 0;
  return async (input: Buffer) => {
    if (!actor || actor.peer.closed || left-- === 0 || ![...core.trees].some(({ share }) => share)) {
      actor?.peer.close();
      actor = undefined;
      await Promise.all([...core.sessions].map((session) => core.sessions.close(session)));
      await core.closer.discardAll(core.openFiles);
      await setImmediate();
      setScene(root);
      actor = await connect().catch((error: Error) => {
        throw new Error(`a new client was not served: ${error.message}`);
      });
      actor.peer.takeOver();
      left = INPUTS_PER_CONNECTION;
    }
    for (const message of messagesOf(input)) await actor.peer.deliver(actor.address(message));
  };
}

/** Runs each input on a new connection. */
export function beforeLogin(connect: () => Actor) {
  return async (input: Buffer) => {
    const actor = connect();
    for (const message of messagesOf(input)) await actor.peer.deliver(actor.address(message));
    actor.peer.close();
  };
}

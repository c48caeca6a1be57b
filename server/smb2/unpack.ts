/** From a message's bytes to its requests (MS-SMB2 3.3.5.2.1 and 3.3.5.2.7). */
import { andThen, type Soon } from "../async/soon.ts";
import { encryptedFor, type Sealer, TRANSFORM_SIZE } from "../auth/sealer.ts";
import type { Message } from "../transport/protocol.ts";
import { u32At } from "../wire/fields.ts";
import { Call } from "./call.ts";
import { Compound } from "./compound.ts";
import type { ConnectionState } from "./connection-state.ts";
import { signerFor } from "./dispatch.ts";
import { Flag, HEADER_SIZE, isSmb2, NEXT_COMMAND_OFFSET } from "./header.ts";
import type { Channel } from "./logon.ts";

/** A string says why the connection has to end. */
export type Unpacked = Compound | string;

const MAX_REQUESTS = 128;

/** Gives a promise for a message that is large enough to be checked on another thread. */
export function unpack(connection: ConnectionState, message: Message): Soon<Unpacked> {
  const sessionId = encryptedFor(message.bytes);
  if (sessionId === undefined) return verifyEarly(split(connection, message, undefined));
  const channel = connection.channels.get(sessionId);
  const sealer = channel?.logon.sealer ?? anonymousSealer(connection, channel);
  if (!sealer) return "an encrypted message names no session that has a key";
  return andThen(sealer.decrypt(message.bytes), (valid) =>
    valid ? split(connection, message, sealer) : "an encrypted message was changed on its way",
  );
}

/** Until a user has logged in on it, a connection may not encrypt (MS-SMB2 3.3.5.2.1.1, ConstrainedConnection). */
function anonymousSealer({ channels }: ConnectionState, channel: Channel | undefined): Sealer | undefined {
  return [...channels.values()].some(({ signer }) => signer) ? channel?.logon.anonymousKeys?.sealer : undefined;
}

function split(connection: ConnectionState, message: Message, sealer: Sealer | undefined): Unpacked {
  const compound = new Compound();
  let rest = sealer ? message.bytes.subarray(TRANSFORM_SIZE) : message.bytes;
  while (isSmb2(rest) && compound.calls.length < MAX_REQUESTS) {
    const next = u32At(rest, NEXT_COMMAND_OFFSET);
    if (next !== 0 && (next % 8 !== 0 || next < HEADER_SIZE || next > rest.length)) break;
    const call = new Call(connection, message, sealer, next === 0 ? rest : rest.subarray(0, next), compound.park);
    if (call.header.flags & Flag.SERVER_TO_REDIR) break;
    compound.calls.push(call);
    if (next === 0) return compound;
    rest = rest.subarray(next);
  }
  return "a message is not valid SMB2";
}

/** So that a large write does not lose its place on its handle while its signature is checked. */
function verifyEarly(compound: Unpacked): Soon<Unpacked> {
  if (typeof compound === "string" || compound.calls.length > 1) return compound;
  const call = compound.calls[0];
  if (!call || !(call.header.flags & Flag.SIGNED)) return compound;
  const signer = signerFor(call, call.connection.channels.get(call.header.sessionId));
  return andThen(signer?.verify(call.bytes), (valid) => {
    if (valid) call.verifiedBy = signer;
    return compound;
  });
}

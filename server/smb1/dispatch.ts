import { performance } from "node:perf_hooks";
import { recordRequest } from "../telemetry/requests.ts";
import { alignUp } from "../wire/reader.ts";
import { SmbError, Status } from "../wire/status.ts";
import { type Block, decodeBlocks, encodeBlock, linkBlock, totalLength } from "./blocks.ts";
import { type Command, noReply, type Reply } from "./command.ts";
import type { Exchange } from "./exchange.ts";
import { HEADER_SIZE } from "./header.ts";
import { Request } from "./request.ts";
import { commands, type TableEntry } from "./table.ts";

/** What an expired session may still do (MS-SMB 3.3.5.1). */
const OUTLAST_EXPIRY = [
  "SESSION_SETUP_ANDX",
  "LOGOFF_ANDX",
  "TREE_DISCONNECT",
  "CLOSE",
  "FLUSH",
  "LOCKING_ANDX",
  "ECHO",
  "NT_CANCEL",
];

/** Checks a message, runs its commands in their turn, and answers. */
export async function dispatch(exchange: Exchange): Promise<void> {
  const { connection, header, message } = exchange;
  let blocks: Block<TableEntry>[];
  try {
    blocks = decodeBlocks(message.bytes, header.command, commands);
  } catch (error) {
    const status = statusOf(exchange, error);
    recordRequest(connection.core, { command: commands.get(header.command)?.name ?? "UNKNOWN", status, seconds: 0 });
    return exchange.fail(status);
  }
  connection.unanswered.add(exchange);
  const turn = blocks.length === 1 ? blocks[0]?.command.turn : undefined;
  try {
    const wait = turn === "none" ? undefined : exchange.takeTurn(turn === "shared");
    if (wait) await wait;
    // What was sent behind the login that started signing has never been verified.
    if (connection.signer && !exchange.signed) exchange.fail(Status.ACCESS_DENIED);
    else if (!connection.wire.closed) await runChain(exchange, blocks);
  } finally {
    exchange.end();
    connection.unanswered.delete(exchange);
  }
}

/** A chain stops at its first failure, whose status the whole reply carries (MS-CIFS 3.3.5.2). */
async function runChain(exchange: Exchange, blocks: Block<TableEntry>[]): Promise<void> {
  const body: Buffer[] = [];
  let previous: Buffer | undefined;
  let reply: Reply = noReply;
  for (const block of blocks) {
    const end = HEADER_SIZE + totalLength(body);
    const offset = alignUp(end, 4);
    if (previous) {
      linkBlock(previous, block.code, offset);
      body.push(Buffer.alloc(offset - end));
    }
    reply = await run(block.command, new Request(exchange, block, offset, block === blocks.at(-1)));
    if (reply === noReply && blocks.length === 1) return;
    const parts = encodeBlock(reply, block.command.andx && (!reply.status || reply.words !== undefined));
    body.push(...parts);
    [previous] = parts;
    if (reply.status) break;
  }
  exchange.send(body, reply.status);
  for (const next of reply.more ?? []) exchange.send(encodeBlock(next), reply.status);
}

async function run(command: Command, request: Request): Promise<Reply> {
  const start = performance.now();
  let reply: Reply;
  try {
    if (request.findSession()?.isExpired && !OUTLAST_EXPIRY.includes(request.label.command))
      throw new SmbError(Status.NETWORK_SESSION_EXPIRED);
    request.check(command.needs);
    reply = await command.run(request);
  } catch (error) {
    reply = { status: statusOf(request.exchange, error) };
  }
  recordRequest(request.core, {
    ...request.label,
    status: reply.status ?? Status.SUCCESS,
    seconds: (performance.now() - start) / 1000,
    session: request.findSession(),
    share: request.findTree()?.share,
  });
  return reply;
}

function statusOf({ connection }: Exchange, error: unknown): number {
  if (error instanceof SmbError) return error.status;
  connection.core.reporter.report("an SMB1 request", error);
  return Status.INTERNAL_ERROR;
}

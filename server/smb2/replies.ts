/** Lays replies out in one message, signs or encrypts it, and sends it (MS-SMB2 3.3.4.1). */
import { TRANSFORM_SIZE } from "../auth/sealer.ts";
import { alignUp } from "../wire/reader.ts";
import { Status } from "../wire/status.ts";
import { type Call, HEADROOM } from "./call.ts";
import { encodeHeader, Flag, HEADER_SIZE, SIGNATURE_OFFSET } from "./header.ts";

export interface Answer {
  readonly call: Call;
  readonly status: number;
  readonly body: Buffer;
  readonly data: Buffer | undefined;
  readonly credits: number;
}

const ECHOED_FLAGS = Flag.PRIORITY_MASK | Flag.REPLAY_OPERATION;
const COMPOUND_ALIGNMENT = 8;

/** `answers` are to requests of one message. In a compound, even a reply that leaves alone is padded. */
export function sendAnswers(answers: Answer[], inCompound: boolean): Promise<void> | undefined {
  const { connection, message, sealer } = (answers[0] as Answer).call;
  if (connection.wire.closed) return undefined;
  const alignment = inCompound ? COMPOUND_ALIGNMENT : 1;
  let at = sealer ? TRANSFORM_SIZE : 0;
  let total = at;
  for (const answer of answers) total += sizeOf(answer, alignment);
  const inPlace = aroundData(answers, at, total);
  const frame = inPlace ?? message.buffer(total);

  const work: Promise<void>[] = [];
  for (const answer of answers) {
    const { call, body, data } = answer;
    const size = sizeOf(answer, alignment);
    const bytes = size === total ? frame : frame.subarray(at, at + size);
    at += size;
    const signed = isSigned(answer);
    const related = answer === answers[0] ? 0 : call.header.flags & Flag.RELATED_OPERATIONS;
    writeHeader(answer, bytes, related | (signed ? Flag.SIGNED : 0), at === total ? 0 : size);
    bytes.set(body, HEADER_SIZE);
    if (data && !inPlace) bytes.set(data, HEADER_SIZE + body.length);
    const end = HEADER_SIZE + body.length + (data?.length ?? 0);
    if (end < size) bytes.fill(0, end);
    const signing = signed ? sign(call, bytes) : undefined;
    if (signing) work.push(signing);
    call.onReply?.(bytes);
  }
  const encrypting = sealer?.encrypt(frame);
  if (encrypting) work.push(encrypting);
  if (work.length > 0) return Promise.all(work).then(() => connection.wire.send(frame));
  connection.wire.send(frame);
  return undefined;
}

/** An empty variable part gets no byte, though StructureSize counts one: jcifs-ng verifies only what it has decoded. */
function sizeOf({ body, data }: Answer, alignment: number): number {
  return alignUp(HEADER_SIZE + body.length + (data?.length ?? 0), alignment);
}

/** The frame of a lone reply whose data lies in its reply buffer already. */
function aroundData(answers: Answer[], transformSize: number, total: number): Buffer | undefined {
  const answer = answers[0];
  const memory = answer?.call.replyMemory;
  if (!answer?.data || !memory || answers.length > 1) return undefined;
  const { data, body } = answer;
  const start = HEADROOM - transformSize - HEADER_SIZE - body.length;
  const isThere = data.buffer === memory.buffer && data.byteOffset === memory.byteOffset + HEADROOM;
  return isThere && start >= 0 && start + total <= memory.length ? memory.subarray(start, start + total) : undefined;
}

/** An interim reply is not signed: under GMAC it would use the final reply's nonce. */
function isSigned({ call, status }: Answer): boolean {
  if (status === Status.PENDING || call.sealer) return false;
  if (call.signer) return true;
  // A guest that signs, as libsmb2 does, would check a signature that we have no key for.
  const isGuest = call.channel?.ready && !call.channel.signer && !call.channel.logon.isStranger;
  return !isGuest && status !== Status.SUCCESS && (call.header.flags & Flag.SIGNED) !== 0;
}

/** As on Windows, the refusal of a request that could not be verified carries that request's own signature. */
function sign({ signer, bytes }: Call, reply: Buffer): Promise<void> | undefined {
  if (!signer) bytes.copy(reply, SIGNATURE_OFFSET, SIGNATURE_OFFSET, HEADER_SIZE);
  return signer?.sign(reply);
}

function writeHeader({ call, status, credits }: Answer, into: Buffer, flags: number, nextCommand: number): void {
  const { header, asyncId } = call;
  encodeHeader(
    {
      creditCharge: header.creditCharge,
      status,
      command: header.command,
      credits,
      flags: flags | Flag.SERVER_TO_REDIR | (header.flags & ECHOED_FLAGS) | (asyncId ? Flag.ASYNC_COMMAND : 0),
      nextCommand,
      messageId: header.messageId,
      processId: asyncId || header.processId,
      treeId: asyncId ? 0 : header.treeId,
      sessionId: header.sessionId,
    },
    into,
    0,
  );
}

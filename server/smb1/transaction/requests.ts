/** The messages that carry a transaction (MS-CIFS 2.2.4.33, 34, 46, 47, 62 and 63). NT_TRANSACT's counts have 32 bits. */
import { copyToKeep } from "../../core/model/partial-messages.ts";
import { Reader } from "../../wire/reader.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { malformed } from "../blocks.ts";
import { Com } from "../codes.ts";
import { type Command, emptyReply, noReply, type Reply } from "../command.ts";
import { EaListError } from "../ea-lists.ts";
import type { Request } from "../request.ts";
import { type Assembly, type Opening, Pieces } from "./assembly.ts";
import { encodeReply } from "./replies.ts";
import type { Family, TransactionReply } from "./transaction.ts";

/** Room for the largest ACL beside the largest list of extended attributes. */
const MAX_TRANSACTION_SIZE = 0x28000;
const SEVERITY_WARNING = 2;

export function primary(family: Family): Command {
  const wide = family.code === Com.NT_TRANSACT;
  return {
    needs: "connection",
    run(request) {
      const { words, connection } = request;
      const count = counter(words.skip(wide ? 3 : 0), wide);
      const [totalParameters, totalData, maxParameters, maxData] = [count(), count(), count(), count()];
      words.skip(wide ? 0 : 10);
      const [parameters, data] = [piece(request, count), piece(request, count)];
      const opening: Opening = {
        ...readSetup(request, wide),
        name: family.code === Com.TRANSACTION ? request.strings.readAligned(request.bytes) : "",
        maxParameters: Math.min(maxParameters, MAX_TRANSACTION_SIZE),
        maxData: Math.min(maxData, MAX_TRANSACTION_SIZE),
      };
      if (parameters.length === totalParameters && data.length === totalData)
        return run(family, request, opening, parameters, data);

      request.check("tree");
      if (totalParameters + totalData > MAX_TRANSACTION_SIZE) throw new SmbError(Status.INSUFF_SERVER_RESOURCES);
      const assembly: Assembly = {
        opening: { ...opening, setup: copyToKeep(opening.setup) },
        parameters: new Pieces(totalParameters),
        data: new Pieces(totalData),
      };
      assembly.parameters.add(totalParameters, 0, parameters);
      assembly.data.add(totalData, 0, data);
      connection.assemblies.keep(keyOf(family, request), assembly);
      return emptyReply;
    },
  };
}

export function secondary(family: Family): Command {
  const wide = family.code === Com.NT_TRANSACT;
  return {
    needs: "connection",
    wordCounts: wide ? [18] : [8, 9],
    standsAlone: true,
    run(request) {
      const { words, connection, exchange } = request;
      exchange.reply.command = family.code;
      const key = keyOf(family, request);
      const assembly = connection.assemblies.take(key);
      if (!assembly) throw malformed("no transaction to go on with");
      const { opening, parameters, data } = assembly;
      const count = counter(words.skip(wide ? 3 : 0), wide);
      for (const [pieces, total] of [
        [parameters, count()],
        [data, count()],
      ] as const) {
        const bytes = piece(request, count);
        pieces.add(total, count(), bytes);
      }
      if (parameters.complete && data.complete) return run(family, request, opening, parameters.join(), data.join());
      connection.assemblies.keep(key, assembly);
      return noReply;
    },
  };
}

async function run(
  family: Family,
  request: Request,
  opening: Opening,
  parameters: Buffer,
  data: Buffer,
): Promise<Reply> {
  const [name, subcommand] = family.subcommands.get(opening.subcommand) ?? [];
  if (!subcommand) throw new SmbError(Status.NOT_SUPPORTED);
  request.label.command = `${family.prefix}_${name}`;
  request.check(subcommand.needs);
  let reply: TransactionReply;
  try {
    reply = await subcommand.run({
      ...opening,
      request,
      setup: new Reader(opening.setup),
      parameters: new Reader(parameters),
      data,
    });
  } catch (error) {
    // To a client, a mere warning promises a whole reply.
    if (!(error instanceof SmbError && error.status >>> 30 === SEVERITY_WARNING)) throw error;
    const { parameterSize = 0, at = 0 } = subcommand.eaError ?? {};
    reply = { status: error.status, parameters: Buffer.alloc(parameterSize) };
    if (error instanceof EaListError && parameterSize > 0) reply.parameters?.writeUInt16LE(error.offset, at);
  }
  return encodeReply(request, family.code === Com.NT_TRANSACT, opening, reply);
}

function counter(words: Reader, wide: boolean): () => number {
  return wide ? () => words.u32() : () => words.u16();
}

/** Reads a count and an offset, which must name a part of the message's data. */
function piece({ bytes }: Request, count: () => number): Buffer {
  const [length, offset] = [count(), count()];
  if (length > 0 && offset < bytes.offset) throw malformed("its data among its words");
  return bytes.at(offset, length).rest();
}

function readSetup({ words }: Request, wide: boolean): Pick<Opening, "subcommand" | "setup"> {
  const size = words.u8() * 2;
  const ntFunction = wide ? words.u16() : undefined;
  if (words.skip(wide ? 0 : 1).remaining !== size) throw malformed("a wrong word count");
  return { subcommand: ntFunction ?? (size > 0 ? words.u16() : undefined), setup: Buffer.from(words.rest()) };
}

function keyOf({ code }: Family, { header, exchange }: Request): string {
  return [code, exchange.reply.uid, exchange.reply.tid, header.pid, header.mid].join();
}

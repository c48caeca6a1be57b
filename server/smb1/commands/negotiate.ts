import { negotiateToken } from "../../auth/index.ts";
import { WORKGROUP } from "../../rpc/server-info.ts";
import { fileTimeNow } from "../../wire/filetime.ts";
import { Writer } from "../../wire/writer.ts";
import type { Command, Reply } from "../command.ts";
import { CAP_DYNAMIC_REAUTH, Capability, DIALECT_NAMES, MAX_BUFFER_SIZE, MAX_MPX_COUNT } from "../dialect.ts";
import { Flags, Flags2 } from "../header.ts";
import type { Request } from "../request.ts";
import { BufferFormat, expectFormat } from "../strings.ts";

const SecurityMode = { USER: 1, CHALLENGE_RESPONSE: 2, SIGNATURES_ENABLED: 4, SIGNATURES_REQUIRED: 8 } as const;
const NO_DIALECT = 0xffff;
const MAX_VIRTUAL_CIRCUITS = 1;
const MAX_RAW_SIZE = 0x10000;
const CAPABILITIES = Object.values<number>(Capability).reduce((all, one) => all | one);

/** NEGOTIATE (MS-CIFS 2.2.4.52): picks the newest of the client's dialects. */
export const negotiate: Command = {
  needs: "connection",
  wordCounts: [0],
  standsAlone: true,
  run(request) {
    const { bytes, strings, connection, exchange, core } = request;
    const offered: string[] = [];
    while (bytes.remaining > 0) offered.push(strings.oem.read(expectFormat(bytes, BufferFormat.DIALECT)));
    const chosen = DIALECT_NAMES.findLast(([name]) => offered.includes(name));
    if (!chosen) {
      core.log.warn({ client: connection.address }, "an SMB1 client offered no dialect that we speak");
      return { words: new Writer().u16(NO_DIALECT) };
    }
    const [name, dialect] = chosen;
    connection.negotiated(dialect);
    const words = new Writer().u16(offered.indexOf(name));
    if (dialect === "CORE") return { words };
    exchange.reply.flags |= Flags.LOCK_AND_READ_OK;
    return dialect === "NT1" ? ntReply(request, words) : lanmanReply(request, words);
  },
};

function lanmanReply({ connection, clock, strings }: Request, words: Writer): Reply {
  const { challenge } = connection;
  const now = clock.toDos(fileTimeNow());
  words
    .u16(SecurityMode.USER | SecurityMode.CHALLENGE_RESPONSE)
    .u16(MAX_BUFFER_SIZE)
    .u16(MAX_MPX_COUNT);
  words
    .u16(MAX_VIRTUAL_CIRCUITS)
    .zeros(6)
    .u16(now.time)
    .u16(now.date)
    .u16(clock.minutesWest & 0xffff);
  return { words: words.u16(challenge.length).u16(0), bytes: [challenge, strings.terminated(WORKGROUP)] };
}

function ntReply({ connection, clock, strings, header, core }: Request, words: Writer): Reply {
  const { challenge } = connection;
  const extended = (header.flags2 & Flags2.EXTENDED_SECURITY) !== 0;
  const required = core.settings.config.protocol.signing === "Required" ? SecurityMode.SIGNATURES_REQUIRED : 0;
  words.u8(SecurityMode.USER | SecurityMode.CHALLENGE_RESPONSE | SecurityMode.SIGNATURES_ENABLED | required);
  words.u16(MAX_MPX_COUNT).u16(MAX_VIRTUAL_CIRCUITS).u32(MAX_BUFFER_SIZE).u32(MAX_RAW_SIZE).u32(0);
  const reauthenticates = core.settings.config.domain ? CAP_DYNAMIC_REAUTH : 0;
  words.u32(extended ? CAPABILITIES | reauthenticates : CAPABILITIES & ~Capability.EXTENDED_SECURITY);
  words.u64(fileTimeNow()).u16(clock.minutesWest & 0xffff);
  if (extended) return { words: words.u8(0), bytes: [core.settings.guid, negotiateToken(core.settings.config)] };
  // These two strings are never aligned.
  const names = [WORKGROUP, core.settings.config.name].map((name) => strings.terminated(name));
  return { words: words.u8(challenge.length), bytes: [challenge, ...names] };
}

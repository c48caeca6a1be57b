import { type Output, whole } from "../fscc/output.ts";
import { Reader } from "../wire/reader.ts";
import { SmbError, Status } from "../wire/status.ts";
import { Writer } from "../wire/writer.ts";
import type { Request } from "./command.ts";
import { bestDialect, Dialect } from "./dialect.ts";

const REPLY_SIZE = 24;

/** FSCTL_VALIDATE_NEGOTIATE_INFO (MS-SMB2 3.3.5.15.12): the client repeats its NEGOTIATE under a signature. */
export function validateNegotiateInfo({ connection, core }: Request, input: Buffer, maxOutput: number): Output {
  const { client, dialect, capabilities, securityMode } = connection.terms;
  const sent = new Reader(input);
  const [sentCapabilities, sentGuid, sentMode] = [sent.u32(), sent.bytes(16).toString("hex"), sent.u16()];
  // A client that settled on 2.0.2 by way of SMB1 has told us nothing else.
  const sameClient =
    dialect === Dialect.SMB_2_0_2 ||
    (sentCapabilities === client.capabilities && sentGuid === client.guid && sentMode === client.securityMode);
  if (!sameClient || bestDialect(sent, sent.u16()) !== dialect || maxOutput < REPLY_SIZE) {
    connection.abandon("its NEGOTIATE was changed on its way");
    throw new SmbError(Status.ACCESS_DENIED);
  }
  return whole(
    new Writer(REPLY_SIZE).u32(capabilities).bytes(core.settings.guid).u16(securityMode).u16(dialect).finish(),
  );
}

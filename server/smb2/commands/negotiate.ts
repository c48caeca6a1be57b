/** NEGOTIATE (MS-SMB2 2.2.3, 3.3.5.3 and 3.3.5.4). */
import { negotiateToken } from "../../auth/index.ts";
import { EMPTY_PREAUTH_HASH, extendPreauthHash } from "../../auth/keys.ts";
import { AES_128_CCM } from "../../auth/sealer.ts";
import { AES_CMAC, HMAC_SHA256 } from "../../auth/signer.ts";
import type { Core } from "../../core/core.ts";
import { canLeaseFolders } from "../../core/services/leases/directory-leases.ts";
import { fileTimeNow } from "../../wire/filetime.ts";
import { Reader } from "../../wire/reader.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";
import type { Command } from "../command.ts";
import type { ConnectionState } from "../connection-state.ts";
import { bestDialect, Capability, Dialect, DIALECT_NAMES, maxPayload, SecurityMode } from "../dialect.ts";
import { HEADER_SIZE } from "../header.ts";
import { answerContexts, type Negotiated } from "../negotiate-contexts.ts";
import { channelAddressFor } from "../network-interfaces.ts";
import type { Terms } from "../terms.ts";

const REPLY_SIZE = 64;
const CONTEXT_OFFSET_FIELD = 60;

export const negotiate: Command = {
  needs: "connection",
  run(request) {
    const { body, connection, core } = request;
    const [count, securityMode] = [body.u16(), body.u16()];
    const capabilities = body.skip(2).u32();
    const guid = body.bytes(16).toString("hex");
    const [contextOffset, contextCount] = [body.u32(), body.u16()];
    if (count === 0) throw new SmbError(Status.INVALID_PARAMETER);
    const dialect = bestDialect(body.skip(2), count);
    if (!dialect) throw new SmbError(Status.NOT_SUPPORTED, "no dialect in common");

    const modern = dialect === Dialect.SMB_3_1_1;
    const chosen = modern ? answerContexts(new Reader(body.buffer, contextOffset), contextCount) : undefined;
    const terms = termsFor(connection, dialect, { guid, capabilities, securityMode }, chosen);
    connection.settle(terms);
    if (modern) {
      const hash = extendPreauthHash(EMPTY_PREAUTH_HASH, body.buffer);
      request.onReply = (reply) => {
        terms.preauthHash = extendPreauthHash(hash, reply);
      };
    }
    return encodeReply(core, terms, chosen?.contexts ?? []);
  },
};

export function negotiateFromSmb1(connection: ConnectionState, offer: "any" | "2.0.2"): Buffer {
  const client = { guid: "00".repeat(16), capabilities: 0, securityMode: 0 };
  const terms = termsFor(connection, offer === "any" ? Dialect.WILDCARD : Dialect.SMB_2_0_2, client, undefined);
  if (offer !== "any") connection.settle(terms);
  return encodeReply(connection.core, terms, []);
}

function termsFor(
  { core, wire }: ConnectionState,
  dialect: number,
  client: Terms["client"],
  chosen: Negotiated | undefined,
): Terms {
  const smb3 = dialect >= Dialect.SMB_3_0;
  const encrypts = smb3 && !chosen && (client.capabilities & Capability.ENCRYPTION) !== 0;
  const { signing, multichannel } = core.settings.config.protocol;
  const required = signing === "Required";
  const channelAddress = channelAddressFor(multichannel, chosen?.netName ?? "", wire.localAddress);
  // Once it is offered them, Linux opens each folder a second time to ask for one.
  const leasesFolders = [...core.shares].some(canLeaseFolders);
  const onRequest =
    Capability.PERSISTENT_HANDLES |
    (leasesFolders ? Capability.DIRECTORY_LEASING : 0) |
    (channelAddress ? Capability.MULTI_CHANNEL : 0);
  return {
    dialect,
    dialectName: DIALECT_NAMES.get(dialect) ?? "",
    capabilities:
      (dialect > Dialect.SMB_2_0_2 ? Capability.LEASING | Capability.LARGE_MTU : 0) |
      (smb3 ? client.capabilities & onRequest : 0) |
      (encrypts ? Capability.ENCRYPTION : 0),
    securityMode: SecurityMode.SIGNING_ENABLED | (required ? SecurityMode.SIGNING_REQUIRED : 0),
    signing: chosen?.signing ?? (smb3 ? AES_CMAC : HMAC_SHA256),
    cipher: encrypts ? AES_128_CCM : chosen?.cipher,
    channelAddress,
    client,
    preauthHash: undefined,
  };
}

function encodeReply(core: Core, { dialect, securityMode, capabilities }: Terms, contexts: Buffer[]): Buffer {
  const limit = maxPayload(dialect);
  const reply = new Writer(512).u16(REPLY_SIZE + 1).u16(securityMode);
  reply.u16(dialect).u16(contexts.length).bytes(core.settings.guid).u32(capabilities);
  reply.u32(limit).u32(limit).u32(limit).u64(fileTimeNow()).u64(0);
  const token = negotiateToken(core.settings.config);
  reply.u16(HEADER_SIZE + REPLY_SIZE).u16(token.length);
  reply.u32(0).bytes(token);
  if (contexts.length > 0) reply.setU32(CONTEXT_OFFSET_FIELD, HEADER_SIZE + reply.align(8).length);
  for (const context of contexts) reply.align(8).bytes(context);
  return reply.finish();
}

import { randomBytes } from "node:crypto";
import { isIP } from "node:net";
import type { User } from "../core/model/user.ts";
import { type LoginParts, refuseLogin, takeTurn } from "./failures.ts";
import { targetNameIn } from "./ntlm/messages.ts";
import { isNtlmV1, type Responses, verifyResponses } from "./ntlm/responses.ts";

export interface Identity {
  user: User;
  /** A guest has none, and so cannot sign or encrypt. */
  sessionKey: Buffer | undefined;
  /** An anonymous login has this instead. Whoever saw the login can work it out, so it protects nothing. */
  anonymousKey?: Buffer;
  /** The response that matched. Without extended security, SMB1 signs with it. */
  response?: Buffer;
  /** When its ticket ends, in milliseconds since 1970. */
  endsAt?: number;
}

const GUEST: User = { name: "guest", kind: "guest" };
const ANONYMOUS: User = { name: "anonymous", kind: "anonymous" };
/** An unknown user costs the same work as a known one, with or without a previous password. */
const DECOY_HASH = randomBytes(16).toString("hex");

/**
 * Decides who answered a challenge. Where a share allows guests, an unknown name is a guest, since desktops first
 * try the name of whoever sits at them. A known name with a wrong password never is.
 */
export async function logOnWithResponses(
  parts: LoginParts,
  address: string,
  responses: Responses,
  mayBeAnonymous = false,
): Promise<Identity> {
  const { user: name, lmResponse, ntResponse } = responses;
  if (!parts.settings.config.protocol.ntlm) return refuseLogin(parts, address, "ntlm_disabled", name || undefined);
  if (name === "" && ntResponse.length === 0 && lmResponse.length <= 1) {
    if (parts.settings.allowsGuests || mayBeAnonymous) return { user: ANONYMOUS, sessionKey: undefined };
    return refuseLogin(parts, address, "guest_disabled");
  }
  await takeTurn(parts, address);
  const account = parts.settings.findUser(name) ?? parts.settings.findUser(withoutDomain(name));
  if (!account && namesDomain(parts, responses)) {
    const service = targetNameIn(ntResponse);
    const reason = isIP(service?.replace(/^[^/]*\/|[[\]]/g, "") ?? "") ? "by_address" : "no_ticket";
    return refuseLogin(parts, address, reason, name, service);
  }
  if (!account && parts.settings.allowsGuests) return { user: GUEST, sessionKey: undefined };
  const { ntlmv1 } = parts.settings.config.protocol;
  for (const hash of [account?.ntHash ?? DECOY_HASH, ...(account?.previousNtHashes ?? [DECOY_HASH])]) {
    const proof = await verifyResponses(Buffer.from(hash, "hex"), responses, ntlmv1);
    if (!account || !proof) continue;
    if (hash !== account.ntHash)
      parts.log.info({ client: address, user: account.name }, "the previous password was used");
    return { user: { name: account.name, kind: "user" }, ...proof };
  }
  if (isNtlmV1(responses) && !ntlmv1) return refuseLogin(parts, address, "ntlmv1_disabled", name);
  return refuseLogin(parts, address, account ? "wrong_password" : "unknown_user", name);
}

/** Such a user must learn that the login failed, and not become a guest. */
function namesDomain({ membership }: LoginParts, { user, domain }: Responses): boolean {
  const [, before = "", after = ""] = /^([^\\]*)\\|@([^@]*)$/.exec(user) ?? [];
  return [domain, before, after].some((name) => membership.domain?.isCalled(name));
}

function withoutDomain(name: string): string {
  return name.replace(/^[^\\]*\\/, "").replace(/@[^@]*$/, "");
}

import { randomBytes } from "node:crypto";
import type { Core } from "../core/core.ts";
import type { User } from "../core/user.ts";
import { refuseLogin, takeTurn } from "./failures.ts";
import { isNtlmV1, type Responses, verifyResponses } from "./ntlm/responses.ts";

export interface Identity {
  user: User;
  /** A guest has none, and so cannot sign or encrypt. */
  sessionKey: Buffer | undefined;
  /** The response that matched. Without extended security, SMB1 signs with it. */
  response?: Buffer;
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
  core: Core,
  address: string,
  responses: Responses,
  again = false,
): Promise<Identity> {
  const { user: name, lmResponse, ntResponse } = responses;
  if (name === "" && ntResponse.length === 0 && lmResponse.length <= 1) {
    // A session that is logged in may give its name up: that only takes rights away.
    if (core.allowsGuests || again) return { user: ANONYMOUS, sessionKey: undefined };
    return refuseLogin(core, address, "guest_disabled");
  }
  await takeTurn(core, address);
  const account = core.findUser(name) ?? core.findUser(withoutDomain(name));
  if (!account && core.allowsGuests) return { user: GUEST, sessionKey: undefined };
  const { ntlmv1 } = core.config.protocol;
  for (const hash of [account?.ntHash ?? DECOY_HASH, ...(account?.previousNtHashes ?? [DECOY_HASH])]) {
    const proof = await verifyResponses(Buffer.from(hash, "hex"), responses, ntlmv1);
    if (!account || !proof) continue;
    if (hash !== account.ntHash)
      core.log.info({ client: address, user: account.name }, "the previous password was used");
    return { user: { name: account.name, kind: "user" }, ...proof };
  }
  if (isNtlmV1(responses) && !ntlmv1) return refuseLogin(core, address, "ntlmv1_disabled", name);
  return refuseLogin(core, address, account ? "wrong_password" : "unknown_user", name);
}

function withoutDomain(name: string): string {
  return name.replace(/^[^\\]*\\/, "").replace(/@[^@]*$/, "");
}

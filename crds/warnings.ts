import { type SmbServerSpec, serverSpecSchema } from "./smb-server.ts";
import type { SmbShare } from "./smb-share.ts";

/** Settings that are served as written, and together shut out clients that their author probably expects. */
export interface Warning {
  reason: "GuestsCannotSign" | "GuestsCannotEncrypt" | "GuestsHidePasswordPrompt";
  /** The cause and its cure. */
  message: string;
  /** The field of the SmbShare to blame. */
  field: string[];
}

/** `shares` are all those of the share's server. An undefined `spec` means every default. */
export function warningsOf(share: SmbShare, shares: SmbShare[], spec: SmbServerSpec | undefined): Warning[] {
  const { guest, encryption, serverRef } = share.spec;
  if (guest === "None") {
    const open = shares.find((other) => other.spec.guest !== "None");
    if (!open) return [];
    const message = `SmbShare "${open.metadata.name}" on the same server allows guests, so Windows logs in as a guest and gives error 1272 instead of asking for this share's password: give the guest share a server of its own, or connect with "net use /user:NAME"`;
    return [{ reason: "GuestsHidePasswordPrompt", message, field: ["spec", "serverRef"] }];
  }
  const field = ["spec", "guest"];
  if (encryption === "Required") {
    const message = "a guest cannot encrypt, so none gets in: set spec.encryption to Optional, or spec.guest to None";
    return [{ reason: "GuestsCannotEncrypt", message, field }];
  }
  if ((spec ?? serverSpecSchema.parse({})).protocol.signing === "Optional") return [];
  const setting = serverRef ? `spec.protocol.signing of SmbServer "${serverRef.name}"` : "spec.server.protocol.signing";
  const message = `the server requires signing, which a guest cannot do, so VLC, Kodi and other clients hang up: set ${setting} to Optional`;
  return [{ reason: "GuestsCannotSign", message, field }];
}

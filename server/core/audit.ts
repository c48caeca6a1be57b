import type { Ofile } from "./ofile.ts";
import type { Caller } from "./session.ts";

export type AuditAction = "create" | "overwrite" | "write" | "set" | "rename" | "link" | "delete";

interface Detail {
  /** For an open that its client does not hold yet. */
  caller?: Caller;
  /** The old name of a rename. */
  path?: string;
  /** The new name of a rename or a link. */
  to?: string;
  /** What a "set" changed. */
  what?: string;
}

/** Logs who changed what, if `log.audit` is on. */
export function audit(action: AuditAction, ofile: Ofile, given?: Detail): void {
  const { core, share, stream } = ofile;
  if (!core.config.log.audit) return;
  const { caller, ...detail } = given ?? {};
  core.auditLog.info(
    {
      action,
      user: ofile.user.name,
      client: caller?.session.client.address ?? ofile.clientAddress,
      share: share.name,
      path: ofile.path,
      stream: stream.name || undefined,
      ...detail,
    },
    "audit",
  );
}

import { newerFieldsOf, type ServerReport, type SmbServerSpec, type SmbShare } from "../../crds/index.ts";
import type { Fault } from "./fault.ts";

/** Whether the share asks for what the running server would ignore. */
export function ageFault(
  { fields = [] }: ServerReport,
  share: SmbShare,
  server: SmbServerSpec,
  previousPassword = false,
): Fault | undefined {
  const ignored = newerFieldsOf(share.spec, server, { previousPassword }).filter((field) => !fields.includes(field));
  if (ignored.length === 0) return undefined;
  const cure = "delete the pod, so that it starts with the operator's image, and remove any older pod.image";
  return { reason: "ServerTooOld", message: `the running server does not know ${ignored.join(" and ")}: ${cure}` };
}

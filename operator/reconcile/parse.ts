import type { z } from "zod";
import { API_VERSION, smbServerSchema, smbShareSchema } from "../../crds/index.ts";
import { type CustomObject, nameOf } from "../kube/resources.ts";
import type { Fault } from "../status/fault.ts";

/** The API server checks the same rules, so a fault here means that the CRDs and the operator differ in version. */
function parser<T extends object>(kind: string, schema: z.ZodType<T>): (raw: CustomObject) => T | Fault {
  const parsed = new WeakMap<object, T | Fault>();
  const parse = ({ metadata = {}, spec }: CustomObject): T | Fault => {
    const { name, namespace, uid, creationTimestamp } = metadata;
    const known = { name, namespace, uid, creationTimestamp };
    const { data, error } = schema.safeParse({ apiVersion: API_VERSION, kind, metadata: known, spec });
    const faults = error?.issues.map(({ path, message }) => `${path.join(".")}: ${message}`);
    return data ?? { reason: "InvalidSpec", message: `correct ${faults?.join("; ")}` };
  };
  return (raw) => {
    const key = raw.spec ?? raw;
    const result = parsed.get(key) ?? parse(raw);
    parsed.set(key, result);
    return result;
  };
}

export const parseShare = parser("SmbShare", smbShareSchema);
export const parseServer = parser("SmbServer", smbServerSchema);

export function serverRefOf(share: CustomObject): string | undefined {
  return (share.spec as { serverRef?: { name: string } } | undefined)?.serverRef?.name;
}

export const serverNameOf = (share: CustomObject): string => serverRefOf(share) ?? nameOf(share);

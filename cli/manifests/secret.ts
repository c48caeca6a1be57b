import { z } from "zod";
import { objectMeta, stringMap } from "../../crds/kubernetes.ts";

const base64 = z
  .string()
  .overwrite((text) => text.replaceAll("\n", ""))
  .pipe(z.base64({ error: "must be base64; plain text goes under stringData" }));

/** As in the API server, `stringData` wins over `data`. */
export const secretSchema = z
  .strictObject({
    apiVersion: z.literal("v1"),
    kind: z.literal("Secret"),
    metadata: objectMeta,
    type: z.string().optional(),
    immutable: z.boolean().optional(),
    data: z.record(z.string(), base64).default({}),
    stringData: stringMap.default({}),
  })
  .transform(({ kind, metadata, data, stringData }) => ({
    kind,
    metadata,
    data: Object.fromEntries([
      ...Object.entries(data).map(([key, text]) => [key, Buffer.from(text, "base64")] as const),
      ...Object.entries(stringData).map(([key, text]) => [key, Buffer.from(text)] as const),
    ]),
  }));

export type Secret = z.output<typeof secretSchema>;

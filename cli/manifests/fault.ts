export type FieldPath = readonly PropertyKey[];

export interface Fault {
  file: string;
  line?: number;
  field?: FieldPath;
  message: string;
}

/** `FILE:LINE: FIELD: MESSAGE`, which editors and CI systems turn into a link. */
export function formatFault({ file, line, field = [], message }: Fault): string {
  const path = field.map((key) => (typeof key === "number" ? `[${key}]` : `.${String(key)}`)).join("");
  return [line ? `${file}:${line}` : file, path.replace(/^\./, ""), message].filter(Boolean).join(": ");
}

export class ManifestError extends Error {
  constructor(faults: Fault[]) {
    super(faults.map(formatFault).join("\n"));
  }
}

import { definitions, type OpenApiSchema } from "../crds/definitions.ts";
import { API_VERSION } from "../crds/group.ts";

/** An inline `server` is listed once, as the spec of an SmbServer. */
const LISTED_ELSEWHERE = "spec.server";

const code = (value: unknown): string =>
  `\`${typeof value === "string" && !/^\d/.test(value) ? value : JSON.stringify(value)}\``;
const row = (...cells: string[]): string => `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
const itemsOf = (schema: OpenApiSchema): OpenApiSchema | undefined => schema.items as OpenApiSchema | undefined;

function typeOf(schema: OpenApiSchema): string {
  const items = itemsOf(schema);
  if (items) return `list${schema.maxItems ? ` (up to ${schema.maxItems} items)` : ""} of ${typeOf(items)}`;
  if (schema.enum) return schema.enum.map(code).join(", ");
  if (schema["x-kubernetes-int-or-string"]) return "quantity";
  if (schema.maxLength) return `string (up to ${schema.maxLength} characters)`;
  return schema.additionalProperties ? "map" : String(schema.type);
}

/** The parts of Kubernetes' own types have no description here, and get no row. */
function* fieldsOf(
  schema: OpenApiSchema,
  prefix: string,
): Generator<{ path: string; field: OpenApiSchema; required: boolean }> {
  for (const [name, field] of Object.entries(schema.properties ?? {}) as [string, OpenApiSchema][]) {
    if (!field.description) continue;
    const path = prefix + name;
    yield { path, field, required: schema.required?.includes(name) ?? false };
    const items = itemsOf(field);
    if (path !== LISTED_ELSEWHERE) yield* fieldsOf(items ?? field, items ? `${path}[].` : `${path}.`);
  }
}

function rulesOf(path: string, schema: OpenApiSchema): string[] {
  const rules = (schema["x-kubernetes-validations"] ?? []) as { message: string; fieldPath?: string }[];
  const own = rules.map(({ message, fieldPath = "" }) => {
    const text = message.replace(/(?<=any of ).*/, code);
    return `- ${code((path + fieldPath).replace(/^\./, ""))}: ${text}.`;
  });
  const items = itemsOf(schema);
  return items ? [...own, ...rulesOf(`${path}[]`, items)] : own;
}

function section(kind: string, schema: OpenApiSchema): string[] {
  const fields = [...fieldsOf(schema, "")];
  const rows = fields.map(({ path, field, required }) => {
    const hasDefault = field.default !== undefined && field.type !== "object";
    return row(
      code(path),
      typeOf(field),
      required ? "required" : hasDefault ? code(field.default) : "",
      field.description ?? "",
    );
  });
  const rules = [...rulesOf("", schema), ...fields.flatMap(({ path, field }) => rulesOf(path, field))];
  const table = [row("Field", "Type", "Default", "Meaning"), "|---|---|---|---|", ...rows];
  return [`## ${kind}`, schema.description ?? "", table.join("\n"), `### Rules for an ${kind}`, rules.join("\n")];
}

export function apiReference(): string {
  const introduction = `Both kinds are namespaced, in ${code(API_VERSION)}. \`kubectl explain smbshare.spec\` shows the same text, and
\`kubesmb validate\` applies the same rules as the API server. An unknown field is an error.`;
  const blocks = ["# API reference", introduction, ...definitions.flatMap(({ kind, schema }) => section(kind, schema))];
  return `${blocks.join("\n\n")}\n`;
}

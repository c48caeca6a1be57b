import { z } from "zod";
import type { Source } from "./documents.ts";
import type { Fault } from "./fault.ts";

const TYPE_NAMES: Record<string, string> = {
  string: "text",
  boolean: "true or false, without quotes",
  number: "a number, without quotes",
  int: "a whole number",
  array: "a list",
  object: "a map of fields",
  record: "a map",
};

const isWord = (value: unknown): boolean => typeof value === "number" || typeof value === "boolean";

/** Never quotes the value, which may be a password. */
function explain(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined) return "is required";
  switch (issue.code) {
    case "invalid_type":
      return issue.expected === "string" && isWord(issue.input)
        ? `must be text, but YAML reads it as a ${typeof issue.input}: put it in quotes`
        : `must be ${TYPE_NAMES[issue.expected] ?? issue.expected}`;
    case "invalid_value":
      return `must be ${issue.values.length > 1 ? "one of " : ""}${issue.values.join(", ")}`;
    case "too_big":
      return `must ${bound("most", issue.maximum, issue.origin)}`;
    case "too_small":
      return `must ${bound("least", issue.minimum, issue.origin)}`;
    case "unrecognized_keys": {
      // One line for each key, which `check` takes apart again.
      const known = issue.inst instanceof z.ZodObject ? Object.keys(issue.inst.shape) : [];
      return issue.keys.map((key) => unknownField(key, known)).join("\n");
    }
    default:
      return undefined;
  }
}

function bound(side: string, limit: number | bigint, origin: string): string {
  const unit = { string: "characters", array: "items" }[origin];
  return unit ? `have at ${side} ${limit} ${unit}` : `be at ${side} ${limit}`;
}

function unknownField(key: string, known: string[]): string {
  if (/[^\x20-\x7e]/.test(key))
    return "unknown field; it holds a character that is not ASCII, such as a no-break space";
  const bare = (name: string): string => name.toLowerCase().replace(/[-_ ]|s$/g, "");
  const meant = known.find((name) => bare(name) === bare(key));
  return meant ? `unknown field; did you mean ${meant}?` : `unknown field; the fields here are ${known.join(", ")}`;
}

/** The parsed value, or undefined after adding its faults to `faults`. */
export function check<S extends z.ZodType>(schema: S, source: Source, faults: Fault[]): z.output<S> | undefined {
  const { data, error } = schema.safeParse(source.value, { error: explain });
  const found = (error?.issues ?? []).flatMap((issue) => {
    if (issue.code !== "unrecognized_keys") return source.fault(issue.path, issue.message);
    const messages = issue.message.split("\n");
    return issue.keys.map((key, index) => source.fault([...issue.path, key], messages[index] ?? issue.message));
  });
  faults.push(...found.sort((a, b) => (a.line ?? 0) - (b.line ?? 0)));
  return data;
}

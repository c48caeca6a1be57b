import { z } from "zod";

/** One constraint, said twice: in CEL for the API server, and as a function for `kubesmb validate`. */
export interface Rule<T> {
  cel: string;
  holds: (value: T) => boolean;
  message: string;
  /** The field to blame, below the one that has the rule. */
  field?: string[];
}

export function withRules<S extends z.ZodType>(schema: S, ...rules: Rule<z.output<S>>[]): S {
  let checked = schema;
  for (const { holds, message, field = [] } of rules) checked = checked.refine(holds, { message, path: field });
  return checked.meta({
    "x-kubernetes-validations": rules.map(({ cel, message, field }) => ({
      rule: cel,
      message,
      ...(field && { fieldPath: `.${field.join(".")}` }),
    })),
  });
}

/** A pattern whose failure is explained in words. It must mean the same in RE2, which the API server uses. */
export function matching(pattern: RegExp, message: string): Rule<string> {
  return { cel: `self.matches(r'${pattern.source}')`, holds: (value) => pattern.test(value), message };
}

/** The name of a Secret, a claim or the like. */
export const objectName = z
  .string()
  .max(253)
  .regex(/^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$/, {
    error: "must be a Kubernetes name: lower-case letters, digits, '-' and '.'",
  });

export const secretKey = z
  .string()
  .max(253)
  .regex(/^[-._a-zA-Z0-9]+$/, { error: "must be a Secret's key: letters, digits, '-', '_' and '.'" });

/** A StatefulSet's name has at most 52 characters, and ours end in "-smb". A Service's starts with a letter. */
const RESOURCE_NAME = /^[a-z]([-a-z0-9]{0,46}[a-z0-9])?$/;

export const resourceNameRule: Rule<{ metadata: { name: string } }> = {
  cel: `self.metadata.name.matches(r'${RESOURCE_NAME.source}')`,
  holds: ({ metadata }) => RESOURCE_NAME.test(metadata.name),
  message: "the name must have at most 48 lower-case letters, digits and '-', start with a letter and not end in '-'",
  field: ["metadata", "name"],
};

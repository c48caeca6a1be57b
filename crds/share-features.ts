/** The fields of a share's optional features. */
import { z } from "zod";

/** `<`, `>` and `"` are wildcards of DOS, which nobody means here. */
const pattern = z
  .string()
  .max(255)
  .regex(/^[^/\\<>"]+$/, { error: "must be a name, with * and ? as wildcards, and no path" });

export const namePatterns = z.array(pattern).max(100);

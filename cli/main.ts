#!/usr/bin/env node
import { CommanderError } from "commander";
import { EXIT_FAILURE, EXIT_USAGE, messageOf, UsageError } from "./errors.ts";
import { ManifestError } from "./manifests/fault.ts";
import { createProgram } from "./program.ts";

// A reader such as `head` may leave early.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});

try {
  await createProgram().parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : EXIT_USAGE;
  } else {
    const message = error instanceof ManifestError ? error.message : `kubesmb: ${messageOf(error)}`;
    process.stderr.write(`${message}\n`, () => process.exit(error instanceof UsageError ? EXIT_USAGE : EXIT_FAILURE));
  }
}

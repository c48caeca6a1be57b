import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { projectRoot, run } from "../support/process.ts";
import { MONITORING } from "./prometheus.ts";

const CASES = fileURLToPath(new URL("alerts.test.yaml", import.meta.url));
const rules = parse(readFileSync(join(MONITORING, "alerts.yaml"), "utf8")).groups.flatMap((group) => group.rules);
const checks = parse(readFileSync(CASES, "utf8")).tests.flatMap((it) => it.alert_rule_test);
const runbooks = readFileSync(join(projectRoot, "docs/runbooks.md"), "utf8");

test("promtool sees the alerts fire and stay silent as their cases say", async () => {
  const { code, output } = await run("promtool", ["test", "rules", CASES]);
  expect(code, output).toBe(0);
});

test.each(rules)("$alert has a case that fires, one that does not, and a runbook", ({ alert, annotations }) => {
  const fires = checks.filter((check) => check.alertname === alert).map((check) => "exp_alerts" in check);
  expect(new Set(fires)).toEqual(new Set([true, false]));
  expect(runbooks).toContain(`\n## ${alert}\n`);
  expect(annotations.runbook_url).toBe(`docs/runbooks.md#${alert.toLowerCase()}`);
});

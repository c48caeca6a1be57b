import { markdownTable } from "../../bench/programs.ts";
import type { Case } from "./cases.ts";
import type { Verdict } from "./worker.ts";

export type Verdicts = Map<Case, Verdict>;

/** Our passes beside Samba's: each suite, then each protocol's total. */
export function suiteTable(verdicts: Verdicts): string {
  const cases = [...verdicts.keys()];
  const row = (title: string, prefix: string): string[] => {
    const group = cases.filter(({ name }) => `${name}.`.startsWith(`${prefix}.`));
    const ours = group.filter((it) => verdicts.get(it)?.result === "pass");
    return [title, ...[group, ours, group.filter((it) => it.samba === "pass")].map((it) => String(it.length))];
  };
  const suites = [...new Set(cases.map((it) => it.suite))].sort();
  const protocols = [...new Set(suites.map((suite) => suite.slice(0, suite.indexOf("."))))];
  return markdownTable([
    ["Suite", "Cases", "kubesmb", "Samba"],
    ...suites.map((suite) => row(suite, suite)),
    ...protocols.map((protocol) => row(`all ${protocol}`, protocol)),
  ]);
}

export function caseList(title: string, cases: Case[], verdicts: Verdicts): string {
  const lines = cases.map((it) => `  ${it.name}: ${verdicts.get(it)?.reason.slice(0, 200)}`).sort();
  return cases.length === 0 ? "" : `\n${title} (${cases.length}):\n${lines.join("\n")}\n`;
}

import { describe, expect, test } from "vitest";
import { readDashboard } from "./prometheus.ts";

describe.each(["fleet", "share"] as const)("the %s dashboard", (name) => {
  const { panels, templating } = readDashboard(name);
  const variables = templating.list.map((variable) => variable.name);

  test("has data source, namespace and share variables", () => {
    expect(variables).toEqual(expect.arrayContaining(["datasource", "namespace", "share"]));
  });

  test("gives each panel a description, a unit and the chosen data source", () => {
    for (const panel of panels) {
      expect(panel, panel.title).toMatchObject({
        description: expect.stringMatching(/\.$/),
        fieldConfig: { defaults: { unit: expect.any(String) } },
        datasource: { uid: "${datasource}" },
      });
    }
  });

  test("takes every rate over $__rate_interval, and uses only variables that it has", () => {
    const queries = panels.flatMap((panel) => panel.targets.map((target) => target.expr)).join("\n");
    expect(new Set(queries.match(/\[.*?\]/g))).toEqual(new Set(["[$__rate_interval]"]));
    expect([...variables, "__rate_interval"]).toEqual(expect.arrayContaining(queries.match(/(?<=\$)\w+/g)));
  });
});

test("the share dashboard opens with odirs, find latency and write throughput", () => {
  const { panels } = readDashboard("share");
  const firstRow = panels.filter((panel) => panel.gridPos.y === panels[0].gridPos.y).map((panel) => panel.title);
  expect(firstRow).toEqual(["Odirs by state", "Find latency", "Find latency heatmap", "Write throughput"]);
});

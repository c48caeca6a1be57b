import * as common from "@grafana/grafana-foundation-sdk/common";
import * as dashboard from "@grafana/grafana-foundation-sdk/dashboard";
import * as heatmap from "@grafana/grafana-foundation-sdk/heatmap";
import * as prometheus from "@grafana/grafana-foundation-sdk/prometheus";
import * as stat from "@grafana/grafana-foundation-sdk/stat";
import * as timeseries from "@grafana/grafana-foundation-sdk/timeseries";

const DATASOURCE = { type: "prometheus", uid: "${datasource}" };
const GRID_COLUMNS = 24;

export interface PanelText {
  title: string;
  description: string;
  unit: "short" | "s" | "Bps" | "bytes" | "percentunit" | "ops" | "reqps";
}

type Panel = timeseries.PanelBuilder | heatmap.PanelBuilder | stat.PanelBuilder;

/** Per second, over a window that suits the scrape interval and the zoom. */
export const rate = (series: string): string => `rate(${series}[$__rate_interval])`;

export const quantile = (fraction: number, buckets: string, ...by: string[]): string =>
  `histogram_quantile(${fraction}, sum by (${["le", ...by].join(", ")}) (${buckets}))`;

function query(expr: string, legend: string, index = 0): prometheus.DataqueryBuilder {
  return new prometheus.DataqueryBuilder()
    .datasource(DATASOURCE)
    .refId(String.fromCharCode("A".charCodeAt(0) + index))
    .expr(expr)
    .legendFormat(legend);
}

/** `queries` maps each legend to its PromQL. */
export function graph(
  { title, description, unit }: PanelText,
  queries: Record<string, string>,
): timeseries.PanelBuilder {
  return new timeseries.PanelBuilder()
    .title(title)
    .description(description)
    .unit(unit)
    .min(0)
    .height(8)
    .fillOpacity(10)
    .showPoints(common.VisibilityMode.Never)
    .legend(
      new common.VizLegendOptionsBuilder()
        .showLegend(true)
        .displayMode(common.LegendDisplayMode.List)
        .placement(common.LegendPlacement.Bottom),
    )
    .tooltip(
      new common.VizTooltipOptionsBuilder().mode(common.TooltipDisplayMode.Multi).sort(common.SortOrder.Descending),
    )
    .targets(Object.entries(queries).map(([legend, expr], index) => query(expr, legend, index).range()));
}

export function bucketMap({ title, description, unit }: PanelText, expr: string): heatmap.PanelBuilder {
  return new heatmap.PanelBuilder()
    .title(title)
    .description(description)
    .unit("ops")
    .height(8)
    .calculate(false)
    .yAxis(new heatmap.YAxisConfigBuilder().unit(unit))
    .withTarget(query(expr, "{{le}}").format(prometheus.PromQueryFormat.Heatmap).range());
}

/** One number, which turns red from `alarming` up. */
export function figure({ title, description, unit }: PanelText, expr: string, alarming?: number): stat.PanelBuilder {
  const steps = [{ value: null, color: "green" }, ...(alarming ? [{ value: alarming, color: "red" }] : [])];
  return new stat.PanelBuilder()
    .title(title)
    .description(description)
    .unit(unit)
    .height(4)
    .reduceOptions(new common.ReduceDataOptionsBuilder().calcs(["lastNotNull"]))
    .thresholds(new dashboard.ThresholdsConfigBuilder().mode(dashboard.ThresholdsMode.Absolute).steps(steps))
    .withTarget(query(expr, title).instant());
}

/** A choice among a label's values. With `all`, it also matches series that lack the label. */
export function variable(label: string, among: string, { all }: { all: boolean }): dashboard.QueryVariableBuilder {
  const builder = new dashboard.QueryVariableBuilder(label)
    .label(label.replace(/^./, (first) => first.toUpperCase()))
    .datasource(DATASOURCE)
    .query(`label_values(kubesmb_open_files{${among}}, ${label})`)
    .refresh(dashboard.VariableRefresh.OnTimeRangeChanged)
    .sort(dashboard.VariableSort.AlphabeticalAsc)
    // Grafana escapes a value for use in a regular expression only if the variable can have several.
    .multi(true);
  return all ? builder.includeAll(true).allValue(".*").current({ text: "All", value: "$__all" }) : builder;
}

/** The panels of a row share its width. */
export function board(
  name: string,
  description: string,
  variables: dashboard.QueryVariableBuilder[],
  rows: Record<string, Panel[]>,
): dashboard.Dashboard {
  const builder = new dashboard.DashboardBuilder(`kubesmb / ${name}`)
    .uid(`kubesmb-${name}`)
    .description(description)
    .tags(["kubesmb"])
    .time({ from: "now-1h", to: "now" })
    .refresh("30s")
    .tooltip(dashboard.DashboardCursorSync.Crosshair)
    .link(
      new dashboard.DashboardLinkBuilder("kubesmb")
        .type(dashboard.DashboardLinkType.Dashboards)
        .tags(["kubesmb"])
        .keepTime(true),
    )
    .variables([
      new dashboard.DatasourceVariableBuilder("datasource").label("Data source").type("prometheus"),
      ...variables,
    ]);
  let id = 0;
  for (const [title, panels] of Object.entries(rows)) {
    builder.withRow(new dashboard.RowBuilder(title).id(++id));
    for (const panel of panels)
      builder.withPanel(
        panel
          .id(++id)
          .datasource(DATASOURCE)
          .span(GRID_COLUMNS / panels.length),
      );
  }
  return builder.build();
}

/** A click on a series opens that share's own dashboard. */
export function linkedToShare(panel: timeseries.PanelBuilder): timeseries.PanelBuilder {
  const chosen = ["namespace", "share"].map((label) => `var-${label}=\${__field.labels.${label}}`).join("&");
  const url = `/d/kubesmb-share?\${datasource:queryparam}&${chosen}&\${__url_time_range}`;
  return panel.dataLinks([new dashboard.DashboardLinkBuilder("Open this share").url(url)]);
}

/**
 * Metrics in Prometheus's text format. A caller keeps its series and adds to a plain number. prom-client would hash the
 * labels each time, which was a twentieth of a small request, and takes 4 MB to load.
 */
export const CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8";

/** In seconds: fine enough to tell a cached answer from a disk's, and long enough for a stalled volume. */
const LATENCY_BUCKETS = [
  0.00005, 0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30,
];

interface Series {
  lines(name: string, labels: string[]): string[];
}

/** One series of a counter or a gauge. */
export class Amount implements Series {
  value = 0;

  lines(name: string, labels: string[]): string[] {
    return [line(name, labels, this.value)];
  }
}

/** One series of a histogram. */
export class Latency implements Series {
  readonly #counts = new Float64Array(LATENCY_BUCKETS.length + 1);
  #sum = 0;

  observe(seconds: number): void {
    let bucket = 0;
    while (seconds > (LATENCY_BUCKETS[bucket] ?? Infinity)) bucket++;
    this.#counts[bucket] = (this.#counts[bucket] ?? 0) + 1;
    this.#sum += seconds;
  }

  lines(name: string, labels: string[]): string[] {
    let count = 0;
    const buckets = Array.from(this.#counts, (inBucket, index) =>
      line(`${name}_bucket`, [`le="${LATENCY_BUCKETS[index] ?? "+Inf"}"`, ...labels], (count += inBucket)),
    );
    return [...buckets, line(`${name}_sum`, labels, this.#sum), line(`${name}_count`, labels, count)];
  }
}

function line(name: string, labels: string[], value: number): string {
  return labels.length === 0 ? `${name} ${value}` : `${name}{${labels.join(",")}} ${value}`;
}

/** The series of one metric. */
export class Family<S extends Series> {
  readonly #name: string;
  readonly #heading: string;
  readonly #labelNames: string[];
  readonly #kind: new () => S;
  readonly #members = new Map<string, { values: string[]; series: S }>();

  constructor(name: string, help: string, type: string, labelNames: string[], kind: new () => S) {
    this.#name = name;
    this.#heading = `# HELP ${name} ${help}\n# TYPE ${name} ${type}`;
    this.#labelNames = labelNames;
    this.#kind = kind;
    if (labelNames.length === 0) this.of();
  }

  /** The series with these label values, which exists from now on. */
  of(...values: string[]): S {
    const key = values.join("\0");
    const member = this.#members.get(key) ?? { values, series: new this.#kind() };
    this.#members.set(key, member);
    return member.series;
  }

  /** Removes the series whose first label has this value, or all of them. */
  remove(first?: string): void {
    for (const [key, { values }] of this.#members) if ((first ?? values[0]) === values[0]) this.#members.delete(key);
  }

  text(): string {
    const label = (value: string, index: number): string =>
      `${this.#labelNames[index]}="${value.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`;
    const lines = [...this.#members.values()].flatMap(({ values, series }) =>
      series.lines(this.#name, values.map(label)),
    );
    return `${[this.#heading, ...lines].join("\n")}\n`;
  }
}

/** The metrics of one server. No label may take a value that a client chooses. */
export class Catalogue {
  readonly #families: Family<Series>[] = [];

  counter(name: string, help: string, ...labelNames: string[]): Family<Amount> {
    return this.#add(new Family(name, help, "counter", labelNames, Amount));
  }

  gauge(name: string, help: string, ...labelNames: string[]): Family<Amount> {
    return this.#add(new Family(name, help, "gauge", labelNames, Amount));
  }

  latency(name: string, help: string, ...labelNames: string[]): Family<Latency> {
    return this.#add(new Family(name, help, "histogram", labelNames, Latency));
  }

  text(): string {
    return this.#families.map((family) => family.text()).join("\n");
  }

  #add<S extends Series>(family: Family<S>): Family<S> {
    this.#families.push(family);
    return family;
  }
}

/**
 * Metrics as plain numbers, which prom-client's registry collects at a scrape. A caller keeps its series and adds to
 * it. prom-client's own counters would hash the labels each time, which takes a twentieth of a small request.
 */

/** In seconds: fine enough to tell a cached answer from a disk's, and long enough for a stalled volume. */
const LATENCY_BUCKETS = [
  0.00005, 0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30,
];

type Labels = Record<string, string | number | undefined>;

/** One line of a scrape, as the registry takes it. */
interface Sample {
  metricName?: string;
  labels: Labels;
  value: number;
}

interface Series {
  samples(labels: Labels, name: string): Sample[];
}

/** One series of a counter or a gauge. */
export class Amount implements Series {
  value = 0;

  samples(labels: Labels): Sample[] {
    return [{ labels, value: this.value }];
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

  samples(labels: Labels, name: string): Sample[] {
    let count = 0;
    const buckets = Array.from(this.#counts, (inBucket, index) => ({
      metricName: `${name}_bucket`,
      labels: { le: LATENCY_BUCKETS[index] ?? "+Inf", ...labels },
      value: (count += inBucket),
    }));
    const sum = { metricName: `${name}_sum`, labels, value: this.#sum };
    return [...buckets, sum, { metricName: `${name}_count`, labels, value: count }];
  }
}

/** The series of one metric. */
export class Family<S extends Series> {
  readonly name: string;
  readonly #heading: { help: string; type: string };
  readonly #labelNames: string[];
  readonly #kind: new () => S;
  readonly #members = new Map<string, { values: string[]; series: S }>();

  constructor(name: string, help: string, type: string, labelNames: string[], kind: new () => S) {
    this.name = name;
    this.#heading = { help, type };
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

  /** With `name`, this is all that the registry asks of a metric. */
  get(): { name: string; help: string; type: string; values: Sample[] } {
    const values = [...this.#members.values()].flatMap(({ values, series }) =>
      series.samples(Object.fromEntries(this.#labelNames.map((label, at) => [label, values[at]])), this.name),
    );
    return { name: this.name, ...this.#heading, values };
  }
}

/** The metrics of one server. No label may take a value that a client chooses. */
export class Catalogue {
  readonly families: Family<Series>[] = [];

  counter(name: string, help: string, ...labelNames: string[]): Family<Amount> {
    return this.#add(new Family(name, help, "counter", labelNames, Amount));
  }

  gauge(name: string, help: string, ...labelNames: string[]): Family<Amount> {
    return this.#add(new Family(name, help, "gauge", labelNames, Amount));
  }

  latency(name: string, help: string, ...labelNames: string[]): Family<Latency> {
    return this.#add(new Family(name, help, "histogram", labelNames, Latency));
  }

  #add<S extends Series>(family: Family<S>): Family<S> {
    this.families.push(family);
    return family;
  }
}

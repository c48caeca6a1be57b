/** The workloads whose pods Kubernetes has refused. Only events tell of those, and they name no label. */
import type { KubeClient } from "./client.ts";
import { unlessForbidden } from "./errors.ts";
import { resources } from "./resources.ts";
import type { CoreV1Event } from "./types.ts";
import { readMaker } from "./workloads.ts";

const FRESH_MS = 2000;
const KEPT_MS = 300_000;
/** The rest wait for the next look. */
const MOST_LOOKUPS = 100;

/** By the label's value: the latest event of each workload that has it in its template, the newest first. */
export type RefusedPods = Map<string, CoreV1Event[]>;

interface Look {
  /** When it ended; Infinity until then. */
  at: number;
  found: Promise<RefusedPods>;
  /** The label's value, by `versionOf` an event. A workload is read again only once it has been refused again. */
  values: Map<string, string | undefined>;
  expiry?: NodeJS.Timeout;
}

const timeOf = (event: CoreV1Event): string => event.lastTimestamp ?? event.metadata.creationTimestamp ?? "";
const versionOf = ({ metadata }: CoreV1Event): string => `${metadata.uid}/${metadata.resourceVersion}`;

async function latestEvents(client: KubeClient, namespace: string): Promise<CoreV1Event[]> {
  const query = { fieldSelector: "reason=FailedCreate" };
  const events = (await unlessForbidden(client.list(resources.events, { namespace, query }))) ?? [];
  const oldestFirst = events.toSorted((a, b) => timeOf(a).localeCompare(timeOf(b)));
  const latest = new Map(oldestFirst.map((event) => [event.involvedObject.uid, event]));
  return oldestFirst.filter((event) => latest.get(event.involvedObject.uid) === event).toReversed();
}

/** All the shares of a namespace have one look in common: a full quota refuses the workloads of each. */
export function refusedPodsReader(client: KubeClient, label: string): (namespace: string) => Promise<RefusedPods> {
  const looks = new Map<string, Look>();

  async function find(namespace: string, values: Look["values"]): Promise<RefusedPods> {
    const events = new Map((await latestEvents(client, namespace)).map((event) => [versionOf(event), event]));
    for (const version of values.keys()) if (!events.has(version)) values.delete(version);
    const found: RefusedPods = new Map();
    let lookups = 0;
    for (const [version, event] of events) {
      if (!values.has(version) && lookups++ < MOST_LOOKUPS) {
        const maker = await readMaker(client, namespace, event.involvedObject);
        values.set(version, maker?.spec?.template?.metadata?.labels?.[label]);
      }
      const value = values.get(version);
      if (value) found.set(value, [...(found.get(value) ?? []), event]);
    }
    return found;
  }

  return (namespace) => {
    const last = looks.get(namespace);
    if (last && performance.now() - last.at < FRESH_MS) return last.found;
    clearTimeout(last?.expiry);
    const values = last?.values ?? new Map();
    const ended = (): void => {
      look.at = performance.now();
      look.expiry = setTimeout(() => looks.delete(namespace), KEPT_MS).unref();
    };
    const look: Look = { at: Infinity, values, found: find(namespace, values).finally(ended) };
    looks.set(namespace, look);
    return look.found;
  };
}

import type { ImageSettings } from "../build/server.ts";
import type { KubeClient } from "../kube/client.ts";
import type { Policy } from "../kube/policy.ts";
import type { RefusedPods } from "../kube/refused-pods.ts";
import type { V1Pod, V1Secret } from "../kube/types.ts";
import type { Probe } from "../network/probe.ts";
import type { RouteWatch } from "../network/route-watch.ts";
import type { RecordEvent } from "../status/events.ts";
import type { Fault } from "../status/fault.ts";
import type { StatusWriter } from "../status/writer.ts";
import type { Caches } from "./caches.ts";
import type { JoinSteps } from "./join-steps.ts";

export interface Settings extends ImageSettings {
  clusterDomain: string;
}

/** What is remembered about one server between reconciles. It only saves work: losing it changes no outcome. */
export interface Memory {
  /** The Secrets that its last reconcile read. */
  secrets: Map<string, V1Secret>;
  /** By kind: how the API server stored what we last applied. */
  stored: Map<string, string>;
  probe: Probe;
  route: RouteWatch;
  join: JoinSteps;
  /** What the pod last said that the names in `domainAccess` stand for. */
  sids?: Record<string, string>;
  /** The configs that the server may be serving, by revision: a digest of each share's part in them. */
  recent: Map<string, Map<string, string>>;
  /** The config that the server has yet to load, and since when. */
  awaited?: { revision: string; since: number };
  /** When its StatefulSet was last seen to have no pod, though one would be admitted. */
  podlessAt?: number;
  /** The pod settings of which an event has said that they get no trial. */
  untried?: string;
  /** What the last look for refused workloads found, while the labelled pods are those of `subject`. */
  hosts?: { subject: string; since: number; dueAt: number; fault: Fault | undefined };
}

/** What one reconcile of one server works with. */
export interface Context {
  client: KubeClient;
  caches: Caches;
  status: StatusWriter;
  recordEvent: RecordEvent;
  policyOf: (namespace: string) => Promise<Policy>;
  /** By the share whose sidecar they ask for. */
  refusedPodsIn: (namespace: string) => Promise<RefusedPods>;
  settings: Settings;
  namespace: string;
  memory: Memory;
  /** The first look at a resource that has no status: its objects are unlikely to exist. */
  isNew: boolean;
  /** The same, with the memory of one pod among several. */
  of(pod: V1Pod): Context;
  /** Asks for another reconcile, for a change that no watch will tell of. */
  recheckIn(milliseconds: number): void;
  /** The same for a refusal, which may last for days: soon at first, and then ever less often. */
  retry(): void;
}

/** For what someone is probably waiting on. */
export const SOON_MS = 5000;
/** For what is expected at any moment. */
export const EAGER_POLL_MS = 250;

/** How long to wait before asking again what has had the same answer `since` then. */
export const retryDelay = (since: number): number => Math.max(SOON_MS, (performance.now() - since) / 4);

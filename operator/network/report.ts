import { get, type IncomingMessage } from "node:http";
import { z } from "zod";
import { DOMAIN_PROBLEMS, type ServerReport } from "../../crds/index.ts";
import { portOf } from "../build/container.ts";
import { readText } from "../http.ts";
import type { KubeClient } from "../kube/client.ts";
import { nameOf, namespaceOf, resources } from "../kube/resources.ts";
import type { V1Pod } from "../kube/types.ts";
import { containerOf } from "../status/pod.ts";

const DEADLINE_MS = 3000;
const LARGEST_REPORT = 1024 * 1024;

const message = z.string();
const problem = z.union([
  z.object({ reason: z.literal("VolumeUnavailable"), message }),
  z.object({ reason: z.literal("VolumeNotWritable"), message, uid: z.int(), gid: z.int(), mode: z.int() }),
]);
/** The pod may run any image, so its answer is checked like any other input. */
const reportSchema: z.ZodType<ServerReport> = z.object({
  revision: z.string(),
  rejected: z.object({ revision: z.string(), message }).optional(),
  fields: z.array(z.string()).optional(),
  ownership: z
    .object({
      role: z.enum(["standby", "waiting", "active"]),
      seesVolume: z.boolean(),
      seesServer: z.boolean(),
      silent: z.array(z.string()),
    })
    .optional(),
  domain: z
    .object({
      pending: z.boolean(),
      problem: z
        .object({ reason: z.enum(DOMAIN_PROBLEMS).catch("LookupFailed"), message, fatal: z.boolean() })
        .optional(),
      sids: z.record(z.string(), z.string().max(200)),
      unknown: z.record(z.string(), message),
    })
    .optional(),
  shares: z.array(z.object({ name: z.string(), problem: problem.optional() })),
});

export type FetchReport = (pod: V1Pod) => Promise<ServerReport>;

/** Asks pods directly; or, from outside the cluster, through the API server. */
export function reportFetcher(proxy: KubeClient | undefined): FetchReport {
  return async (pod) => {
    const port = portOf(containerOf(pod), "metrics");
    const host = pod.status?.podIP;
    if (!port || !host) throw new Error("the pod has no address");
    const place = { namespace: namespaceOf(pod), name: `${nameOf(pod)}:${port}`, subresource: "proxy/configz" };
    if (proxy) {
      const answer = await proxy.getAtMost(LARGEST_REPORT, resources.pods, { ...place, deadlineMs: DEADLINE_MS });
      const { data } = reportSchema.safeParse(answer);
      if (!data) throw new Error("the answer is no report");
      return data;
    }
    const signal = AbortSignal.timeout(DEADLINE_MS);
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      get({ host, port, path: "/configz", signal, agent: false }, resolve).on("error", reject);
    });
    const body = await readText(response, LARGEST_REPORT);
    try {
      return reportSchema.parse(JSON.parse(body));
    } catch {
      throw new Error(`the answer (HTTP ${response.statusCode}) is no report`);
    }
  };
}

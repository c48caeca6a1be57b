import { Label, MANAGER } from "../build/names.ts";
import { decode, encode } from "../build/secrets.ts";
import type { KubeClient } from "../kube/client.ts";
import { Informer } from "../kube/informer.ts";
import { WorkQueue } from "../kube/queue.ts";
import { type KubeObject, type Resource, resources } from "../kube/resources.ts";
import type { V1MutatingWebhookConfiguration, V1Secret } from "../kube/types.ts";
import { areSound, type Credentials, issue } from "./certificate.ts";

const RECHECK_MS = 60 * 60 * 1000;

export interface KeeperOptions {
  client: KubeClient;
  /** Of the webhook's Service, Secret and configuration alike. */
  name: string;
  namespace: string;
  /** Called once the API server has been told to trust these. */
  onCredentials: (credentials: Credentials) => void;
  onError: (error: unknown) => void;
}

/**
 * Keeps a sound certificate in a Secret, and the webhook's configuration trusting it, until the signal aborts. Every
 * replica does so: each write names the version that it read, so one wins and the others follow.
 */
export function keepCertificate(options: KeeperOptions, signal: AbortSignal): void {
  const { client, name, namespace, onError } = options;
  const queue = new WorkQueue({
    workers: 1,
    async run() {
      const configuration = await client.call<V1MutatingWebhookConfiguration>(resources.webhooks, { name, signal });
      const credentials = await ensureSecret(options, configuration);
      const caBundle = Buffer.from(credentials.bundle).toString("base64");
      if (configuration.webhooks?.some(({ clientConfig }) => clientConfig.caBundle !== caBundle)) {
        for (const { clientConfig } of configuration.webhooks) clientConfig.caBundle = caBundle;
        await client.replace(resources.webhooks, configuration);
      }
      options.onCredentials(credentials);
      return RECHECK_MS;
    },
    onError: (_, error) => onError(error),
  });
  const watch = (resource: Resource<KubeObject>, namespaces: string[]): void => {
    const only = { namespaces, fieldSelector: `metadata.name=${name}`, metadataOnly: true };
    void new Informer(client, resource, { ...only, onChange: () => queue.add(name), onError }).start(signal);
  };
  watch(resources.secrets, [namespace]);
  watch(resources.webhooks, []);
  queue.add(name);
  queue.start();
  signal.addEventListener("abort", () => void queue.stop());
}

async function ensureSecret(
  { client, name, namespace }: KeeperOptions,
  configuration: KubeObject,
): Promise<Credentials> {
  const host = `${name}.${namespace}.svc`;
  const live = await client.get(resources.secrets, { namespace, name });
  if (live && live.metadata?.labels?.[Label.managedBy] !== MANAGER) {
    throw new Error(`Secret "${name}" already exists and was not made by kubesmb: delete it`);
  }
  const data = decode(live ?? {});
  const [key = "", cert = "", bundle = ""] = ["tls.key", "tls.crt", "ca.crt"].map((file) => data[file]?.toString());
  if (areSound({ key, cert, bundle }, host)) return { key, cert, bundle };

  const fresh = await issue(host, cert);
  const { apiVersion, kind } = resources.webhooks;
  const secret: V1Secret = {
    metadata: {
      name,
      namespace,
      resourceVersion: live?.metadata?.resourceVersion,
      labels: { [Label.managedBy]: MANAGER },
      // So that it goes when the chart does.
      ownerReferences: [{ apiVersion, kind, name, uid: configuration.metadata?.uid ?? "" }],
    },
    type: "kubernetes.io/tls",
    data: encode({ "tls.key": fresh.key, "tls.crt": fresh.cert, "ca.crt": fresh.bundle }),
  };
  await client[live ? "replace" : "create"](resources.secrets, secret);
  return fresh;
}

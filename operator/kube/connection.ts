import { get as plainGet, type IncomingMessage } from "node:http";
import { type Agent, get, type RequestOptions } from "node:https";
import {
  type Configuration,
  createConfiguration,
  type KubeConfig,
  type RequestContext,
  ServerConfiguration,
  Watch,
} from "@kubernetes/client-node";

const TCP_KEEPALIVE_MS = 15_000;

/** Has the library's requests and watches share kept connections. By itself, it opens a new one for each. */
export class Connection {
  /** For the library's API classes. */
  readonly configuration: Configuration;
  readonly #config: KubeConfig;
  #agent: Agent | undefined;

  constructor(config: KubeConfig) {
    this.#config = config;
    const pre = async (request: RequestContext): Promise<RequestContext> => {
      request.setAgent(this.#keep(request.getAgent() as Agent));
      return request;
    };
    this.configuration = createConfiguration({
      baseServer: new ServerConfiguration(config.getCurrentCluster()?.server ?? "", {}),
      authMethods: { default: config },
      promiseMiddleware: [{ pre, post: async (response) => response }],
    });
  }

  /** The library's watch takes its headers, its agent and its patience from the kubeconfig alone. */
  watcher(headers: Record<string, string>, answerWithinMs: number): Watch {
    const applyToFetchOptions: KubeConfig["applyToFetchOptions"] = async () => {
      const options = await this.#config.applyToFetchOptions({ headers: { ...headers } });
      return { ...options, agent: this.#keep(options.agent as Agent), timeout: answerWithinMs };
    };
    return new Watch({ applyToFetchOptions, getCurrentCluster: () => this.#config.getCurrentCluster() } as KubeConfig);
  }

  /** Gives a reply before its body has been read, which the library cannot. */
  async open(path: string, signal: AbortSignal): Promise<IncomingMessage> {
    const url = `${this.#config.getCurrentCluster()?.server ?? ""}${path}`;
    const options: RequestOptions = { signal };
    await this.#config.applyToHTTPSOptions(options);
    options.agent = this.#keep(options.agent as Agent);
    return new Promise((resolve, reject) => {
      (url.startsWith("https:") ? get : plainGet)(url, options, resolve).on("error", reject);
    });
  }

  close(): void {
    this.#agent?.destroy();
  }

  /** The library makes an agent for each request. We keep the first, until the certificates change. */
  #keep(made: Agent): Agent {
    const kept = this.#agent;
    const same = (part: "ca" | "cert"): boolean => String(kept?.options[part]) === String(made.options[part]);
    if (kept && same("ca") && same("cert")) return kept;
    this.#agent = Object.assign(made, { keepAlive: true, keepAliveMsecs: TCP_KEEPALIVE_MS });
    return made;
  }
}

import type { Logger } from "pino";
import type { ServerConfig } from "../../../crds/config.ts";
import type { Domain } from "../../domain/domain.ts";
import type { Metrics } from "../../telemetry/metrics.ts";

/** The server's domain, if it has one. Without one, none of that code is loaded. */
export class Membership {
  domain: Domain | undefined;

  constructor(
    private readonly log: Logger,
    private readonly metrics: Metrics,
    /** A name in `domainAccess` has come to mean something else. */
    private readonly onChange: () => Promise<void>,
  ) {}

  async configure({ domain: config, shares }: ServerConfig): Promise<void> {
    if (this.domain?.realm !== config?.realm) await this.leave();
    if (!config) return;
    const domain =
      this.domain ??
      new (await import("../../domain/domain.ts")).Domain(config.realm, this.log, this.metrics, this.onChange);
    await domain.configure(config, shares);
    this.domain = domain;
  }

  /** The config, with the SID of each entry of `domainAccess` that has one. */
  withSids(config: ServerConfig): ServerConfig {
    return this.domain?.withSids(config) ?? config;
  }

  async leave(): Promise<void> {
    const { domain } = this;
    this.domain = undefined;
    await domain?.stop();
  }
}

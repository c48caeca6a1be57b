import { InvalidArgumentError } from "commander";

export interface Address {
  /** Undefined is every interface. */
  host: string | undefined;
  port: number;
}

const LAST_PORT = 65535;

export function parseAddress(text: string): Address {
  const match = /^(?:(?:\[(?<v6>[^\]]+)\]|(?<name>[^:[\]]*)):)(?<port>\d+)$/.exec(text)?.groups;
  const port = Number(match?.port);
  if (!match || port > LAST_PORT) {
    throw new InvalidArgumentError("Give HOST:PORT, such as 127.0.0.1:4445, [::1]:4445, or :4445 for every interface.");
  }
  return { host: match.v6 ?? (match.name || undefined), port };
}

export function formatAddress({ host = "", port }: Address): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

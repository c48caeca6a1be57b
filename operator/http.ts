import { once } from "node:events";
import type { IncomingMessage, Server } from "node:http";

export interface ListenAddress {
  host?: string;
  port: number;
}

export async function listen<S extends Server>(server: S, address: ListenAddress): Promise<S> {
  await once(server.listen(address), "listening");
  return server;
}

export function close(server: Server): void {
  server.close();
  server.closeAllConnections();
}

/** Reads the body of a peer that is not trusted to keep it short. */
export async function readText(message: IncomingMessage, longest: number): Promise<string> {
  let body = "";
  for await (const chunk of message.setEncoding("utf8")) {
    body += chunk as string;
    if (body.length > longest) throw new Error("the message is too long");
  }
  return body;
}

import { once } from "node:events";
import { type AddressInfo, connect, createServer } from "node:net";
import { pipeline } from "node:stream";
import { kernelClient } from "../../support/kernel-client.ts";

/** Runs a script in the kernel client's mount of a Service. Its machine reaches only loopback, hence the relay. */
export async function kernelClientAt({ host, port, share, user }, options: string[], script: string) {
  const relay = createServer((client) => pipeline(client, connect(port, host), client, () => client.destroy()));
  await once(relay.listen(0, "127.0.0.1"), "listening");
  const all = [`username=${user.name}`, `password=${user.password}`, ...options].join(",");
  try {
    return await kernelClient((relay.address() as AddressInfo).port, share, all, script);
  } finally {
    relay.close();
  }
}

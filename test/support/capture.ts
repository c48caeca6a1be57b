/** A relay that records its traffic, for tshark to decode. It needs no right to capture packets. */
import { once } from "node:events";
import { rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, connect, createServer } from "node:net";
import { join } from "node:path";
import { pipeline } from "node:stream";
import { makeTempFolder, run } from "./process.ts";

const PCAP_OF_RAW_IP = Buffer.from("d4c3b2a10200040000000000000000000000040065000000", "hex");
const IP_AND_TCP = Buffer.from("4500000000004000400600007f0000017f000001" + "0".repeat(24) + "5018ffff00000000", "hex");
const SEGMENT_SIZE = 32 * 1024;

export async function startCapture(server: { host: string; port: number; share: string }) {
  const records: Buffer[] = [PCAP_OF_RAW_IP];
  const relay = createServer((client) => {
    const upstream = connect(server.port, server.host);
    const ends = [client.remotePort as number, 445].map((port) => ({ port, sent: 1 }));
    for (const [side, socket] of [client, upstream].entries()) {
      const [from, to] = [ends[side], ends[1 - side]];
      socket.on("data", (data) => {
        for (let at = 0; at < data.length; at += SEGMENT_SIZE) {
          const packet = Buffer.concat([IP_AND_TCP, data.subarray(at, at + SEGMENT_SIZE)]);
          packet.writeUInt16BE(packet.length, 2);
          packet.writeUInt16BE(from.port, 20);
          packet.writeUInt16BE(to.port, 22);
          packet.writeUInt32BE(from.sent, 24);
          packet.writeUInt32BE(to.sent, 28);
          from.sent += packet.length - IP_AND_TCP.length;
          records.push(Buffer.from(Uint32Array.of(0, 0, packet.length, packet.length).buffer), packet);
        }
      });
    }
    pipeline(client, upstream, client, () => {});
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");

  /** For each packet of the server's that matches the display filter, the values of these fields. */
  async function fields(filter: string, ...names: string[]): Promise<string[][]> {
    const folder = makeTempFolder();
    const file = join(folder, "smb.pcap");
    writeFileSync(file, Buffer.concat(records));
    const args = ["-n", "-r", file, "-Y", `tcp.srcport == 445 && (${filter})`, "-T", "fields"];
    const { code, stdout, output } = await run("tshark", [...args, ...names.flatMap((name) => ["-e", name])]);
    rmSync(folder, { recursive: true });
    if (code !== 0) throw new Error(`tshark failed:\n${output}`);
    return stdout
      .split("\n")
      .slice(0, -1)
      .map((line) => line.split("\t"));
  }

  return {
    host: "127.0.0.1",
    port: (relay.address() as AddressInfo).port,
    share: server.share,
    fields,
    malformed: () => fields("_ws.malformed || _ws.expert.severity == error || dcerpc.long_frame", "_ws.col.Info"),
    close: () => relay.close(),
  };
}

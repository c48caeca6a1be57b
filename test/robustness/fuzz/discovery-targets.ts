import assert from "node:assert/strict";
import { DNSPacket } from "@homebridge/ciao/lib/coder/DNSPacket.js";
import sax from "sax";
import { match } from "../../../server/discovery/wsd-messages.ts";
import { parseRequest } from "../../../server/discovery/wsd-request.ts";
import { get, probe, resolve } from "../../server/discovery/samples.ts";
import type { MakeTarget } from "./engine.ts";

const server = { identity: "a", name: "a", port: 445, backupShares: [] };
/** A question for `_smb._tcp.local`, with a known answer whose names are compressed. */
const MDNS_QUERY =
  "000000000001000100000000045f736d62045f746370056c6f63616c00000c0001c00c000c0001000011940006036e6173c00c";

export const discovery: MakeTarget = () => ({
  seeds: [
    probe(),
    probe("<d:Types><![CDATA[p:Device]]></d:Types><d:Scopes/>"),
    resolve,
    get,
    Buffer.from(MDNS_QUERY, "hex"),
  ],
  run(input) {
    const request = parseRequest(input);
    // This throws unless the answer is well-formed.
    if (request)
      sax
        .parser(true)
        .write(String(match("Probe", request.id, server, "http://a")))
        .close();
    try {
      DNSPacket.decode({ address: "10.0.0.1", family: "IPv4", port: 5353 }, input);
    } catch (error) {
      // ciao drops a packet whatever is thrown.
      assert(!/call stack|Invalid (array|string) length/.test(error.message), error);
    }
  },
});

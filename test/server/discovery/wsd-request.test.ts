import { DNSPacket } from "@homebridge/ciao/lib/coder/DNSPacket.js";
import { expect, test } from "vitest";
import { match } from "../../../server/discovery/wsd-messages.ts";
import { parseRequest } from "../../../server/discovery/wsd-request.ts";
import { get, probe, resolve } from "./samples.ts";

test("requests are read by their namespaces, whatever their prefixes", () => {
  const id = "urn:uuid:1";
  for (const bytes of [probe(), probe("")]) expect(parseRequest(bytes)).toEqual({ id, action: "Probe" });
  expect(parseRequest(resolve)).toEqual({ id, action: "Resolve", endpoint: "urn:uuid:2" });
  expect(parseRequest(get)).toEqual({ id, action: "Get" });
});

test.for(
  Object.entries({
    "a probe for printers": probe('<d:Types xmlns:p="urn:printers">p:Device</d:Types>'),
    "a probe with a scope": probe("<d:Scopes>ldap:///ou=a</d:Scopes>"),
    "too much text": probe(" ".repeat(9000)),
    "too deep a nest": probe("<x>".repeat(20) + "</x>".repeat(20)),
    "too long an id": probe("", "x".repeat(300)),
    entities: Buffer.from(String(probe("", "&a;")).replace("\n", '<!DOCTYPE s [<!ENTITY a "b">]>')),
    "half a message": probe().subarray(0, -5),
  }),
)("%s gets no answer", ([, bytes]) => {
  expect(parseRequest(bytes)).toBeUndefined();
});

test("a request's id cannot add to the answer", () => {
  const { id } = parseRequest(probe("", "&lt;x/&gt;"));
  const server = { identity: "a", name: "a", port: 445, backupShares: [] };
  expect(String(match("Probe", id, server, "http://a"))).toContain("<wsa:RelatesTo>&#60;x/&#62;<");
});

test.for([
  ["itself", "c00c"],
  ["its own start", "0161c00c"],
  ["a pointer that points back", "c00ec00c"],
])("an mDNS name that points at %s is refused", ([, name]) => {
  const packet = Buffer.from(`000000000001000000000000${name}000c0001`, "hex");
  expect(() => DNSPacket.decode({ address: "10.0.0.1", family: "IPv4", port: 5353 }, packet)).toThrow();
});

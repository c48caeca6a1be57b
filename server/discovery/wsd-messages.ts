/** What a computer says in WS-Discovery (April 2005), the Devices Profile (February 2006) and MS-PBSD. */
import { createHash, randomUUID } from "node:crypto";
import { type AnnouncedServer, hostNameOf } from "../../crds/discovery.ts";
import { Namespace, OUR_TYPES, TRANSFER } from "./wsd-request.ts";

const EVERYONE = "urn:schemas-xmlsoap-org:ws:2005:04:discovery";
const SENDER = `${Namespace.wsa}/role/anonymous`;
const DECLARATIONS = Object.entries(Namespace).map(([prefix, uri]) => `xmlns:${prefix}="${uri}"`);
/** A listener drops what is older than the last message that it has, so this rises with each start. */
const INSTANCE = Math.floor(Date.now() / 1000);
let messageNumber = 0;

const escaped = (text: string): string => text.replace(/[<>&]/g, (character) => `&#${character.charCodeAt(0)};`);
const element = (name: string, ...content: string[]): string => `<${name}>${content.join("")}</${name.split(" ")[0]}>`;

/** A name-based UUID. Windows keeps what it has learned of one, so another name gives another. */
export function uuidOf({ identity, name }: AnnouncedServer): string {
  const hex = createHash("sha256").update(`${identity}\0${name}`).digest("hex");
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-5${hex.slice(13, 16)}-8${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}

function envelope(action: string, body: string, request?: string): Buffer {
  const header = element(
    "soap:Header",
    element("wsa:To", request === undefined ? EVERYONE : SENDER),
    element("wsa:Action", action),
    element("wsa:MessageID", `urn:uuid:${randomUUID()}`),
    request === undefined ? "" : element("wsa:RelatesTo", escaped(request)),
    action.startsWith(Namespace.wsd)
      ? `<wsd:AppSequence InstanceId="${INSTANCE}" MessageNumber="${++messageNumber}"/>`
      : "",
  );
  const root = element(`soap:Envelope ${DECLARATIONS.join(" ")}`, header, element("soap:Body", body));
  return Buffer.from(`<?xml version="1.0" encoding="utf-8"?>${root}`);
}

function endpoint(server: AnnouncedServer): string {
  return element("wsa:EndpointReference", element("wsa:Address", `urn:uuid:${uuidOf(server)}`));
}

/** `origin` is where its metadata is served. */
function whereabouts(server: AnnouncedServer, origin: string): string {
  const [types, place] = [
    element("wsd:Types", OUR_TYPES.join(" ")),
    element("wsd:XAddrs", `${origin}/${uuidOf(server)}`),
  ];
  return endpoint(server) + types + place + element("wsd:MetadataVersion", "1");
}

export function hello(server: AnnouncedServer, origin: string): Buffer {
  return envelope(`${Namespace.wsd}/Hello`, element("wsd:Hello", whereabouts(server, origin)));
}

export function bye(server: AnnouncedServer): Buffer {
  return envelope(`${Namespace.wsd}/Bye`, element("wsd:Bye", endpoint(server)));
}

export function match(to: "Probe" | "Resolve", request: string, server: AnnouncedServer, origin: string): Buffer {
  const body = element(`wsd:${to}Matches`, element(`wsd:${to}Match`, whereabouts(server, origin)));
  return envelope(`${Namespace.wsd}/${to}Matches`, body, request);
}

export function metadata(request: string, server: AnnouncedServer): Buffer {
  const section = (name: string, attributes: string, ...content: string[]): string =>
    element(
      `wsx:MetadataSection Dialect="${Namespace.wsdp}/${name}"`,
      element(`wsdp:${name}${attributes}`, ...content),
    );
  const device = [
    element("wsdp:FriendlyName", escaped(server.name)),
    element("wsdp:FirmwareVersion", "1"),
    element("wsdp:SerialNumber", "1"),
  ];
  const model = [
    element("wsdp:Manufacturer", "kubesmb"),
    element("wsdp:ModelName", "kubesmb"),
    element("pnpx:DeviceCategory", "Computers"),
  ];
  const host = element(
    "wsdp:Host",
    endpoint(server),
    element("wsdp:Types", "pub:Computer"),
    element("wsdp:ServiceId", `urn:uuid:${uuidOf(server)}`),
    element("pub:Computer", `${escaped(hostNameOf(server).toUpperCase())}/Workgroup:WORKGROUP`),
  );
  const sections = [
    section("ThisDevice", "", ...device),
    section("ThisModel", "", ...model),
    section("Relationship", ` Type="${Namespace.wsdp}/host"`, host),
  ];
  return envelope(`${TRANSFER}/GetResponse`, element("wsx:Metadata", ...sections), request);
}

/** Reads the WS-Discovery requests that we answer. Anyone on the network can send one, so all of it is bounded. */
import sax, { type QualifiedTag } from "sax";

export const Namespace = {
  soap: "http://www.w3.org/2003/05/soap-envelope",
  wsa: "http://schemas.xmlsoap.org/ws/2004/08/addressing",
  wsd: "http://schemas.xmlsoap.org/ws/2005/04/discovery",
  wsdp: "http://schemas.xmlsoap.org/ws/2006/02/devprof",
  wsx: "http://schemas.xmlsoap.org/ws/2004/09/mex",
  pnpx: "http://schemas.microsoft.com/windows/pnpx/2005/10",
  pub: "http://schemas.microsoft.com/windows/pub/2005/07",
} as const;

export const TRANSFER = "http://schemas.xmlsoap.org/ws/2004/09/transfer";
/** What a Windows computer is, with the prefixes that Windows itself looks for. */
export const OUR_TYPES = ["wsdp:Device", "pub:Computer"];
/** Twice what the Devices Profile allows in a datagram. */
export const LARGEST_REQUEST = 8192;
const DEEPEST = 12;
/** It goes back in the answer. */
const MESSAGE_ID = /^[!-~]{1,256}$/;
const PREFIXES = new Map<string, string>(Object.entries(Namespace).map(([prefix, uri]) => [uri, prefix]));

export type WsdRequest = { id: string } & ({ action: "Probe" | "Get" } | { action: "Resolve"; endpoint: string });

/** Undefined for all that is malformed, or that asks for something else than a computer. */
export function parseRequest(bytes: Buffer): WsdRequest | undefined {
  const texts = bytes.length <= LARGEST_REQUEST ? readTexts(bytes.toString()) : undefined;
  const at = (path: string): string => texts?.get(`soap:Envelope/${path}`)?.trim() ?? "";
  const [id, action] = [at("soap:Header/wsa:MessageID"), at("soap:Header/wsa:Action")];
  if (!MESSAGE_ID.test(id)) return undefined;
  if (action === `${TRANSFER}/Get`) return { id, action: "Get" };
  if (action === `${Namespace.wsd}/Resolve`) {
    return { id, action: "Resolve", endpoint: at("soap:Body/wsd:Resolve/wsa:EndpointReference/wsa:Address") };
  }
  if (action !== `${Namespace.wsd}/Probe` || at("soap:Body/wsd:Probe/wsd:Scopes") !== "") return undefined;
  const types = at("soap:Body/wsd:Probe/wsd:Types").match(/\S+/g) ?? [];
  return types.every((type) => OUR_TYPES.includes(type)) ? { id, action: "Probe" } : undefined;
}

/** The text of each element by its path, in our own prefixes. */
function readTexts(xml: string): Map<string, string> | undefined {
  const texts = new Map<string, string>();
  const open: { path: string; tag: QualifiedTag; text: string }[] = [];
  const parser = sax.parser(true, { xmlns: true });
  const refuse = (): never => {
    throw new Error("not a request");
  };
  parser.onerror = parser.ondoctype = refuse;
  parser.onopentag = (given) => {
    const tag = given as QualifiedTag;
    const name = `${PREFIXES.get(tag.uri)}:${tag.local}`;
    if (open.push({ path: open.length > 0 ? `${open.at(-1)?.path}/${name}` : name, tag, text: "" }) > DEEPEST) refuse();
  };
  parser.ontext = parser.oncdata = (text) => {
    const element = open.at(-1);
    if (element) element.text += text;
  };
  parser.onclosetag = () => {
    const { path, tag, text } = open.pop() ?? refuse();
    texts.set(path, tag.local === "Types" ? text.replace(/\S+/g, (name) => inOurPrefix(name, tag)) : text);
  };
  try {
    parser.write(xml).close();
    return texts;
  } catch {
    // sax has errors of its own too, such as for a character that does not exist.
    return undefined;
  }
}

function inOurPrefix(name: string, { ns }: QualifiedTag): string {
  const colon = name.indexOf(":");
  return `${PREFIXES.get(ns[name.slice(0, Math.max(colon, 0))] ?? "")}:${name.slice(colon + 1)}`;
}

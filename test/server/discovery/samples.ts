import { Namespace, TRANSFER } from "../../../server/discovery/wsd-request.ts";

/** With other prefixes than ours. */
export const request = (action: string, body: string, id = "urn:uuid:1") =>
  Buffer.from(`<?xml version="1.0" encoding="utf-8"?>
<s:Envelope xmlns:s="${Namespace.soap}" xmlns:a="${Namespace.wsa}" xmlns:d="${Namespace.wsd}" xmlns:p="${Namespace.wsdp}">
<s:Header><a:Action> ${action} </a:Action><a:MessageID>${id}</a:MessageID></s:Header><s:Body>${body}</s:Body></s:Envelope>`);

export const probe = (content = "<d:Types>p:Device</d:Types>", id?: string) =>
  request(`${Namespace.wsd}/Probe`, `<d:Probe>${content}</d:Probe>`, id);
export const resolve = request(
  `${Namespace.wsd}/Resolve`,
  "<d:Resolve><a:EndpointReference><a:Address>urn:uuid:2</a:Address></a:EndpointReference></d:Resolve>",
);
export const get = request(`${TRANSFER}/Get`, "");

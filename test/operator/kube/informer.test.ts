import type { ServerResponse } from "node:http";
import { setImmediate } from "node:timers/promises";
import { expect, test } from "vitest";
import { Informer } from "../../../operator/kube/informer.ts";
import { resources } from "../../../operator/kube/resources.ts";
import { until } from "../../support/process.ts";
import { scriptedApiServer } from "./api-server.ts";

const object = (name, resourceVersion = "1") => ({ metadata: { name, namespace: "a", uid: name, resourceVersion } });
const line = (type, body) => `${JSON.stringify({ type, object: body })}\n`;
const page = (items, next?) => JSON.stringify({ items, metadata: { resourceVersion: "1", continue: next } });
const quiet = { namespaces: [], onChange() {}, onError() {} };
const names = (informer) => informer.list().map(({ metadata }) => metadata.name);

const faults: Record<string, (response: ServerResponse) => unknown> = {
  "a reset connection": (response) => response.socket?.resetAndDestroy(),
  "a reset in the middle of an event": (response) => response.write('{"type":', () => response.destroy()),
  "a 500": (response) => response.writeHead(500).end("etcd is down"),
  "a 429": (response) => response.writeHead(429).end(),
  "a 403": (response) => response.writeHead(403).end(),
  "an expired version": (response) => response.end(line("ERROR", { code: 410, message: "too old" })),
  "text that is no JSON": (response) => response.end("<html>\n"),
};

test.each(Object.keys(faults))("after %s in a watch, the cache catches up on what it missed", async (fault) => {
  let struck = false;
  const { client, signal } = await scriptedApiServer((request, response) => {
    if (!request.url?.includes("watch=true")) response.end(page([object(struck ? "new" : "old")]));
    else if (struck) response.write(line("ADDED", object("later", "2")));
    else {
      struck = true;
      faults[fault]?.(response);
    }
  });
  const changed = new Set();
  const informer = new Informer(client, resources.pods, { ...quiet, onChange: (it) => changed.add(it.metadata?.name) });
  await informer.start(signal);
  changed.clear();
  await until("the watch runs again", () => informer.get("a", "later"));
  expect(names(informer)).toEqual(["new", "later"]);
  expect(changed).toEqual(new Set(["old", "new", "later"]));
});

test("an object is found by the keys that it has now", async () => {
  let watch: ServerResponse | undefined;
  const { client, signal } = await scriptedApiServer((request, response) => {
    if (request.url?.includes("watch=true")) watch = response;
    else response.end(page([object("changed"), object("deleted"), object("kept")]));
  });
  const informer = new Informer(client, resources.pods, { ...quiet, index: (it) => [it.metadata!.resourceVersion!] });
  await informer.start(signal);
  const events = line("DELETED", object("deleted", "2")) + line("MODIFIED", object("changed", "3"));
  (await until("it watches", () => watch))?.write(events);
  await until("the events have come", () => informer.find("a", "3").length > 0);
  expect(informer.find("a", "1")).toEqual([object("kept")]);
  expect(informer.find("b", "1")).toEqual([]);
});

test("start resolves only once every page of a list has come", async () => {
  let lists = 0;
  const { client, signal } = await scriptedApiServer((request, response) => {
    if (request.url?.includes("watch=true")) return;
    if (++lists === 1) response.writeHead(503).end();
    else response.end(request.url?.includes("continue=more") ? page([object("two")]) : page([object("one")], "more"));
  });
  const informer = new Informer(client, resources.pods, quiet);
  await informer.start(signal);
  expect(names(informer)).toEqual(["one", "two"]);
});

test("a late event does not undo our own newer write", async () => {
  let watch: ServerResponse | undefined;
  const { client, signal } = await scriptedApiServer((request, response) => {
    if (request.url?.includes("watch=true")) watch = response;
    else response.end(page([object("one")]));
  });
  const informer = new Informer(client, resources.pods, quiet);
  await informer.start(signal);
  informer.wrote(object("one", "10"), informer.get("a", "one"));
  (await until("it watches", () => watch))?.write(line("MODIFIED", object("one", "9")) + line("ADDED", object("end")));
  await until("the events have come", () => informer.get("a", "end"));
  expect(informer.get("a", "one")?.metadata?.resourceVersion).toBe("10");
});

test.each([
  ["never answers", () => {}],
  ["stops in the middle of its answer", (_, response) => response.write("{")],
])("a request to a server that %s fails at its deadline", async (_, listener) => {
  const { client } = await scriptedApiServer(listener);
  await expect(client.get(resources.pods, { name: "a", deadlineMs: 100 })).rejects.toThrow(/in time|aborted/);
});

test("requests and watches share one kept connection", async () => {
  const sockets = new Set();
  const { client } = await scriptedApiServer((request, response) => {
    sockets.add(request.socket);
    response.end(request.url?.includes("watch=true") ? line("ADDED", object("one")) : "{}");
  });
  for (let n = 0; n < 3; n++) {
    await client.get(resources.pods, { name: "a" });
    await setImmediate();
  }
  await client.watch(resources.pods, {}, () => {});
  expect(sockets.size).toBe(1);
});

test("a watch that gets no answer fails at its deadline", async () => {
  const { client } = await scriptedApiServer(() => {});
  await expect(client.watch(resources.pods, { deadlineMs: 100 }, () => {})).rejects.toThrow("in time");
});

test("a namespace that is refused, or an object that cannot be kept, hides no other", async () => {
  let allowed = false;
  const { client, signal } = await scriptedApiServer(({ url = "" }, response) => {
    if (url.includes("/b/") && !allowed) response.writeHead(403).end('{"message": "no rights"}');
    else if (!url.includes("watch=true"))
      response.end(page(url.includes("/a/") ? [object("bad"), object("good")] : []));
  });
  const index = ({ metadata }) => (metadata.name === "bad" ? metadata.missing.keys : []);
  const informer = new Informer(client, resources.pods, { ...quiet, namespaces: ["a", "b"], index });
  const full = informer.start(signal);
  await until("each has answered", () => informer.scopeOf("a")?.listed && informer.scopeOf("b")?.failure);
  expect(names(informer)).toEqual(["good"]);
  expect(informer.scopeOf("b")).toMatchObject({ listed: false, failure: { message: "no rights" } });
  allowed = true;
  await full;
  expect(informer.scopeOf("b")).toEqual({ namespace: "b", listed: true });
});

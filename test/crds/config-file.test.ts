import { expect, test } from "vitest";
import { fromConfigFile, NEWER_FIELDS, resolveServer, toConfigFile } from "../../crds/index.ts";
import { ageFault } from "../../operator/status/server-age.ts";
import { ownServer } from "../operator/fixtures.ts";

function serverWith(fields) {
  const server = ownServer({ storage: { claimName: "data" }, users: [], ...fields });
  const { config } = resolveServer({ ...server, identity: "a", secret: () => undefined, volumePath: () => "/data" });
  return { server, config };
}

test("a server of the first release finds no share whose blocked names it would show", () => {
  const { config } = serverWith({ names: { blocked: ["*.key"] } });
  expect(toConfigFile(config).shares).toEqual([]);
  expect(fromConfigFile(toConfigFile(config))).toEqual(config);
  expect(toConfigFile(serverWith({}).config).shares).toHaveLength(1);
});

test("a share is not Ready on a server that would ignore one of its fields", () => {
  const faultOf = (fields, report) => {
    const { server } = serverWith(fields);
    return ageFault({ revision: "", shares: [], ...report }, server.owner, server.spec);
  };
  const fields = { names: { blocked: ["*.key"] }, server: { accessBasedShareList: true } };
  expect(faultOf(fields, {})?.message).toContain("does not know names.blocked and accessBasedShareList");
  expect(faultOf(fields, { fields: NEWER_FIELDS })).toBeUndefined();
  expect(faultOf({ clientCaching: false, server: { protocol: { multichannel: "Never" } } }, {})?.message).toContain(
    "protocol.multichannel and clientCaching",
  );
  expect(faultOf({}, {})).toBeUndefined();
});

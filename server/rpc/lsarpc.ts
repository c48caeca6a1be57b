/** The local security authority (MS-LSAD, MS-LSAT): the names and SIDs behind Explorer's Security tab. */
import { randomBytes } from "node:crypto";
import { andThen, type Soon } from "../async/soon.ts";
import { subAuthorities } from "../security/sid.ts";
import { ACCOUNT_DOMAIN, userSidOf } from "../security/token.ts";
import { Status } from "../wire/status.ts";
import { type Account, accountsKnownTo, findByName, SidUse } from "./accounts.ts";
import { domainOf, findNames, findSids } from "./domain-accounts.ts";
import { type Call, Fault, RpcFault, type RpcInterface } from "./interface.ts";
import type { NdrWriter } from "./ndr.ts";
import { serverName, WORKGROUP } from "./server-info.ts";

const HANDLE_SIZE = 20;
const NO_HANDLE = Buffer.alloc(HANDLE_SIZE);
const MAX_HANDLES = 64;
const NO_DOMAIN = -1;
const NO_FLAGS = 0;
const NO_RID = 0xffffffff;
const PolicyClass = { PRIMARY_DOMAIN: 3, ACCOUNT_DOMAIN: 5, DNS_DOMAIN: 12 } as const;

/** Each later version of a lookup has more fields in its results. */
type Version = 1 | 2 | 3;

export const lsarpc: RpcInterface = {
  uuid: "12345778-1234-abcd-ef00-0123456789ab",
  operations: {
    0: close,
    6: openPolicy,
    7: queryInformationPolicy,
    14: (call) => lookupNames(call, 1),
    15: (call) => lookupSids(call, 1),
    44: openPolicy,
    45: getUserName,
    46: queryInformationPolicy,
    57: (call) => lookupSids(call, 2),
    58: (call) => lookupNames(call, 2),
    68: (call) => lookupNames(call, 3),
    130: openPolicy3,
  },
};

/** Nothing here changes anything, so the access that the client asks for does not matter. */
function openPolicy({ output, handles }: Call): number {
  const handle = handles.size < MAX_HANDLES ? randomBytes(HANDLE_SIZE).fill(0, 0, 4) : undefined;
  output.bytes(handle ?? NO_HANDLE);
  if (!handle) return Status.INSUFFICIENT_RESOURCES;
  handles.add(handle.toString("hex"));
  return Status.SUCCESS;
}

function openPolicy3(call: Call): number {
  const [version, revision, features] = [1, 1, 0];
  call.output.u32(version).u32(version).u32(revision).u32(features);
  return openPolicy(call);
}

function readHandle({ input, handles }: Call): string {
  const handle = input.bytes(HANDLE_SIZE).toString("hex");
  if (!handles.has(handle)) throw new RpcFault(Fault.CONTEXT_MISMATCH);
  return handle;
}

function close(call: Call): number {
  call.handles.delete(readHandle(call));
  call.output.bytes(NO_HANDLE);
  return Status.SUCCESS;
}

function queryInformationPolicy(call: Call): number {
  const { input, output, config } = call;
  readHandle(call);
  const level = input.u16();
  const facts = call.domain?.facts;
  if (level === PolicyClass.ACCOUNT_DOMAIN) {
    output.pointer(() => output.u16(level).countedString(serverName(config)).sid(ACCOUNT_DOMAIN));
  } else if (level === PolicyClass.PRIMARY_DOMAIN) {
    output.pointer(() =>
      output
        .u16(level)
        .countedString(facts?.name ?? WORKGROUP)
        .sid(facts?.sid),
    );
  } else if (level === PolicyClass.DNS_DOMAIN && facts) {
    const names = [facts.name, call.domain.realm.toLowerCase(), facts.forest];
    output.pointer(() => {
      output.u16(level);
      for (const name of names) output.countedString(name);
      output.bytes(Buffer.from(facts.guid, "hex")).sid(facts.sid);
    });
  } else {
    output.pointer(undefined);
    return Status.INVALID_PARAMETER;
  }
  return Status.SUCCESS;
}

/** macOS asks this when it mounts, to learn which entries of an ACL mean its own user. */
function getUserName(call: Call): number {
  const { output } = call;
  const { user } = call;
  const own = userSidOf(user);
  const account = accountsKnownTo(call).find(({ sid }) => sid === own);
  const [, domain = "", name = user.name] = /^([^\\]*)\\(.*)$/s.exec(user.name) ?? [];
  output.pointer(() => output.countedString(account?.name ?? name));
  output.pointer(() => output.pointer(() => output.countedString(account?.domain.name ?? domain)));
  return Status.SUCCESS;
}

function lookupSids(call: Call, version: Version): Soon<number> {
  const { input, output } = call;
  readHandle(call);
  input.u32();
  const sids = (input.pointer() ? input.array(() => input.pointer()) : []).map((given) =>
    given ? input.sid() : undefined,
  );
  const accounts = accountsKnownTo(call);
  const local = sids.map((sid) => accounts.find((account) => account.sid === sid));
  const domain = domainOf(call);
  return andThen(domain ? findSids(domain, local, sids) : local, (found) =>
    writeTranslations(output, found, version, (account) => output.countedString(account?.name ?? "")),
  );
}

function lookupNames(call: Call, version: Version): Soon<number> {
  const { input, output } = call;
  readHandle(call);
  input.u32();
  const present = input.array(() => {
    // The lengths, which the string itself repeats.
    input.u32();
    return input.pointer();
  });
  const accounts = accountsKnownTo(call);
  const names = present.map((given) => (given ? input.string() : ""));
  const domain = domainOf(call);
  return andThen(
    domain ? findNames(domain, accounts, names) : names.map((name) => findByName(accounts, name)),
    (found) =>
      writeTranslations(output, found, version, (account) =>
        version === 3 ? output.sid(account?.sid) : output.u32(ridOf(account)),
      ),
  );
}

function ridOf(account: Account | undefined): number {
  if (!account) return 0;
  return account.use === SidUse.DOMAIN ? NO_RID : (subAuthorities(account.sid).at(-1) ?? 0);
}

/** The domains that are referred to, a result for each question, and how many were answered. */
function writeTranslations(
  output: NdrWriter,
  found: (Account | undefined)[],
  version: Version,
  writeAnswer: (account: Account | undefined) => unknown,
): number {
  const mapped = found.filter((account) => account !== undefined);
  const domains = [...new Map(mapped.map(({ domain }) => [domain.sid, domain])).values()];
  output.pointer(() =>
    output.list(domains, ({ name, sid }) => output.countedString(name).sid(sid)).u32(domains.length),
  );
  output.structure(() =>
    output.list(found, (account) => {
      output.u16(account?.use ?? SidUse.UNKNOWN);
      writeAnswer(account);
      output.u32(account ? domains.findIndex(({ sid }) => sid === account.domain.sid) : NO_DOMAIN);
      if (version > 1) output.u32(NO_FLAGS);
    }),
  );
  output.u32(mapped.length);
  if (mapped.length === found.length) return Status.SUCCESS;
  return mapped.length > 0 ? Status.SOME_NOT_MAPPED : Status.NONE_MAPPED;
}

/** `domain.join`: keeps a server's account in a Secret, and takes the steps of domain/membership.ts for it. */
import { isDeepStrictEqual } from "node:util";
import { type DomainSpec, nameProblem, readValue } from "../../crds/index.ts";
import type { Account, Step, Wish } from "../../domain/membership.ts";
import { digest } from "../build/digest.ts";
import { Annotation, accountSecretName } from "../build/names.ts";
import { accountSecretFor, decode, encode } from "../build/secrets.ts";
import type { Server, ServerName } from "../build/server.ts";
import { resources } from "../kube/resources.ts";
import type { V1Secret, V1Service } from "../kube/types.ts";
import { type Fault, isFault } from "../status/fault.ts";
import type { Context } from "./context.ts";
import { conflictWith, unlessRefused } from "./owned.ts";
import { readSecret, remember, secretsNamed } from "./secrets.ts";

/** An operator that joins nothing loads neither LDAP nor Kerberos. */
const membership = (): Promise<typeof import("../../domain/membership.ts")> => import("../../domain/membership.ts");

export interface Member {
  account: Account;
  keytab: Buffer | undefined;
}

export interface JoinState {
  /** The name that clients dial. */
  hostName?: string;
  /** Why there is no working account. */
  fault?: Fault;
  changeFault?: Fault;
  /** Absent while the Service has no external address. */
  dns?: { targets: string[]; fault?: Fault };
}

/** The account as it is stored, with the result of the last step in it. */
export async function loadAccount(
  context: Context,
  server: ServerName,
  domain: DomainSpec | undefined,
): Promise<Member | Fault | undefined> {
  if (!domain?.join) return undefined;
  const [realm, name] = [domain.realm.toUpperCase(), (domain.join.computerName ?? server.name).toUpperCase()];
  const tooLong = nameProblem(domain, server.name);
  if (tooLong) return tooLong;
  const { accountSchema, keytabFor, newAccount } = await membership();
  const live = await readSecret(context, accountSecretName(server.name));
  const conflict = live && conflictWith(context, live, accountSecretFor(server, {}));
  if (conflict) return conflict;

  // Each account has its own key, so a name that was changed by mistake can be changed back.
  const key = `${name}.${realm}`;
  const text = live && decode(live)[key]?.toString();
  const stored = text === undefined ? undefined : accountSchema.safeParse(parseJson(text)).data;
  if (text !== undefined && !stored) {
    const message = `key "${key}" of Secret "${accountSecretName(server.name)}" is no account of version 1: restore it from a backup`;
    return { reason: "SecretInvalid", message };
  }
  const account = stored ? context.memory.join.after(stored) : newAccount(realm, name);
  const fault = isDeepStrictEqual(account, stored) ? undefined : await store(context, server, live, key, account);
  return fault ?? { account, keytab: keytabFor(account) };
}

/** A write that is based on an old read fails, since it could replace the only copy of a password. */
async function store(
  context: Context,
  server: ServerName,
  live: V1Secret | undefined,
  key: string,
  account: Account,
): Promise<Fault | undefined> {
  const { client, caches, namespace } = context;
  const values = { [key]: JSON.stringify(account) };
  const desired = accountSecretFor(server, values);
  const patch = { metadata: { resourceVersion: live?.metadata?.resourceVersion }, data: encode(values) };
  const write = live
    ? client.merge(resources.secrets, { namespace, name: accountSecretName(server.name) }, patch)
    : client.create(resources.secrets, desired);
  const cached = caches.secrets.get(namespace, accountSecretName(server.name));
  const written = await unlessRefused(context, desired, write);
  if (isFault(written)) return written;
  caches.secrets.wrote(written, cached);
  remember(context, written);
  return undefined;
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Starts the step that is due, and says how the join stands. `hasKeys`: the pod serves a config with `member.keytab`. */
export async function advanceJoin(
  context: Context,
  server: Server,
  member: Member | Fault,
  { service, hasKeys }: { service: V1Service | undefined; hasKeys: boolean },
): Promise<JoinState> {
  if (isFault(member)) return { fault: member };
  const { stepsDue, takeStep } = await membership();
  const { account } = member;
  const { controllers, join } = server.spec.domain as Required<DomainSpec>;
  const joiner = await joinerIn(context, join.credentialsSecretRef.name);
  const owners = server.owner.kind === "SmbServer" ? context.caches.servers : context.caches.shares;
  const wish: Wish = {
    controllers,
    organizationalUnit: join.organizationalUnit,
    joiner: isFault(joiner) ? undefined : joiner,
    targets: externalAddressesOf(service),
    hasKeys,
    changeRequest: owners.get(server.namespace, server.name)?.metadata?.annotations?.[Annotation.changePassword],
  };
  const steps = context.memory.join;
  const due = stepsDue(account, wish);
  const isJoined = !due.includes("join");
  const subject = digest([account.realm, account.name, { ...wish, hasKeys: undefined }]);
  const waitMs = steps.take(isJoined ? [...due, "check"] : due, subject, account, (step) =>
    takeStep(step, account, wish),
  );
  context.recheckIn(waitMs);

  const faultOf = (...wanted: Step[]): Fault | undefined => wanted.map((step) => steps.faultOf(step)).find(Boolean);
  if (!isJoined) {
    const fault = faultOf("join");
    const joining: Fault = {
      reason: "Joining",
      message: `the computer ${account.name} is being made in ${account.realm}`,
    };
    return { fault: fault?.reason === "CredentialMissing" && isFault(joiner) ? joiner : (fault ?? joining) };
  }
  // An account does not stop working because no controller answers.
  const checked = faultOf("check");
  const lost = checked && !SILENCE.includes(checked.reason) ? checked : undefined;
  const registering: Fault = { reason: "Joining", message: "the DNS record is being written" };
  const dnsFault = due.includes("register") ? (faultOf("register") ?? registering) : undefined;
  return {
    hostName: `${account.name}.${account.realm}`.toLowerCase(),
    fault: lost,
    changeFault: faultOf(...due.filter((step) => step !== "register")),
    dns: wish.targets.length > 0 ? { targets: wish.targets, fault: dnsFault } : undefined,
  };
}

const SILENCE: Fault["reason"][] = ["ControllerUnreachable", "DnsLookupFailed", "ClockSkew", "KerberosMissing"];

async function joinerIn(context: Context, name: string): Promise<NonNullable<Wish["joiner"]> | Fault> {
  const secret = await secretsNamed(context, [name]);
  const [username, password] = [
    readValue(secret, { name, key: "username" }, []),
    readValue(secret, { name, key: "password" }, []),
  ];
  if (typeof username !== "string") return username;
  return typeof password === "string" ? { username, password } : password;
}

/** A name can have several addresses, or be an alias of one other name. */
function externalAddressesOf(service: V1Service | undefined): string[] {
  const ingress = service?.status?.loadBalancer?.ingress ?? [];
  const addresses = [...ingress.flatMap(({ ip }) => ip ?? []), ...(service?.spec?.externalIPs ?? [])];
  return addresses.length > 0
    ? [...new Set(addresses)].toSorted()
    : ingress.flatMap(({ hostname }) => hostname ?? []).slice(0, 1);
}

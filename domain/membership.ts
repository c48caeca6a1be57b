/**
 * The life of a joined computer's account, as steps. The caller stores each step's result before it takes the next, so
 * a password is always stored before the domain has it, and any step can be repeated after a crash.
 *
 * - new: it has a password, and the domain may or may not have the account.
 * - joined: it has keys.
 * - changing: it has the next password and its keys too. The domain gets that password once the server has the keys.
 */
import * as z from "zod";
import type { Credential } from "../server/native/kerberos.ts";
import {
  addComputer,
  changePassword,
  findComputer,
  keysOf,
  keytabOf,
  keyVersionOf,
  newPassword,
  principalOf,
} from "./computer.ts";
import { type Controller, findController } from "./controllers.ts";
import { type Directory, isRefusal, withDirectory } from "./directory.ts";
import { setDnsRecord } from "./dns-record.ts";
import { DomainFault } from "./fault.ts";

const PASSWORD_LIFE_MS = 30 * 24 * 3600_000;

const keySet = z.object({ version: z.int(), keys: z.record(z.string(), z.base64()) });

export const accountSchema = z.object({
  version: z.literal(1),
  realm: z.string(),
  name: z.string(),
  password: z.string(),
  /** The current keys, and then the previous ones, which tickets that were issued earlier still need. */
  keys: z.array(keySet),
  changedAt: z.iso.datetime().optional(),
  next: z.object({ password: z.string(), keys: keySet }).optional(),
  /** The last `Wish.changeRequest` that was met. */
  changeRequest: z.string().optional(),
  /** The controller that took the last change, which the others may not have heard of yet. */
  controller: z.string().optional(),
  /** What its DNS record was last pointed at. */
  dns: z.array(z.string()).optional(),
});

export type Account = z.infer<typeof accountSchema>;

export interface Wish {
  controllers?: string[];
  organizationalUnit?: string;
  /** Someone who may create computers. */
  joiner?: { username: string; password: string };
  /** What its name should lead to. With none, DNS is left as it is. */
  targets: string[];
  /** Whether the server has every key of `keytabFor`. */
  hasKeys: boolean;
  /** A new value asks for a new password at once. */
  changeRequest?: string;
}

export type Step = "join" | "prepareChange" | "change" | "register" | "check";

export function newAccount(realm: string, name: string): Account {
  return { version: 1, realm, name, password: newPassword(), keys: [] };
}

export function keytabFor(account: Account): Buffer | undefined {
  const { keys, next } = account;
  return keys.length > 0 ? keytabOf(account, next ? [next.keys, ...keys] : keys) : undefined;
}

/** What there is to do, the most pressing first. `check` is always possible, and is not listed. */
export function stepsDue(account: Account, wish: Wish, now = Date.now()): Step[] {
  if (account.keys.length === 0) return ["join"];
  const isOld = !(now - Date.parse(account.changedAt ?? "") < PASSWORD_LIFE_MS);
  const isAsked = wish.changeRequest !== undefined && wish.changeRequest !== account.changeRequest;
  const steps: Step[] = [];
  if (account.next && wish.hasKeys) steps.push("change");
  if (!account.next && (isOld || isAsked)) steps.push("prepareChange");
  if (wish.targets.length > 0 && wish.targets.join() !== account.dns?.join()) steps.push("register");
  return steps;
}

/** Gives the account as it is afterwards. Whatever fails is a `DomainFault`. */
export async function takeStep(step: Step, account: Account, wish: Wish): Promise<Account> {
  const find = (controllers?: string[]): Promise<Controller> => findController({ realm: account.realm, controllers });
  const last = account.controller?.replace(/^\[|\]$/g, "");
  const mayUseLast = last !== undefined && (wish.controllers?.includes(last) ?? true);
  const controller = await (mayUseLast ? find([last]).catch(() => find(wish.controllers)) : find(wish.controllers));
  return STEPS[step](account, wish, controller);
}

type Take = (account: Account, wish: Wish, controller: Controller) => Promise<Account>;

function asComputer<T>(
  account: Account,
  controller: Controller,
  use: (directory: Directory) => Promise<T>,
  password = account.password,
): Promise<T> {
  return withDirectory(controller, account.realm, { principal: principalOf(account), password }, use);
}

/** The version of the account's keys, or undefined if the password does not log in. */
function tryPassword(account: Account, controller: Controller, password: string): Promise<number | undefined> {
  return asComputer(account, controller, (directory) => keyVersionOf(directory, account), password).catch(
    (error: unknown) => {
      if (isRefusal(error)) return undefined;
      throw error;
    },
  );
}

/** An account is ours only if our password logs in to it. No other is ever changed. */
const join: Take = async (account, wish, controller) => {
  const { realm, name, password } = account;
  let version = await tryPassword(account, controller, password);
  if (version === undefined) {
    await withDirectory(controller, realm, joinerOf(wish, realm), async (directory) => {
      const existing = await findComputer(directory, account);
      if (!existing) return addComputer(directory, account, password, wish.organizationalUnit);
      const cure = "delete it in the domain, set another domain.join.computerName, or use domain.keytabSecretRef";
      throw new DomainFault(
        "AccountExists",
        `"${existing.dn}" exists, and this server does not have its password: ${cure}`,
      );
    }).catch((error: unknown) => {
      if (!isRefusal(error)) throw error;
      throw new DomainFault(
        "CredentialRefused",
        `${error.message}: correct the Secret of domain.join.credentialsSecretRef`,
      );
    });
    version = await asComputer(account, controller, (directory) => keyVersionOf(directory, account));
  }
  const keys = [{ version, keys: await keysOf(controller, account, password) }];
  return { version: 1, realm, name, password, keys, ...changed(wish, controller) };
};

function joinerOf({ joiner }: Wish, realm: string): Credential {
  if (!joiner) throw new DomainFault("CredentialMissing", "there is no credential to join with");
  const name = joiner.username.replace(/^[^\\]*\\/, "").replace(/@[^@]*$/, "");
  return { principal: `${name.replace(/[/@\\]/g, "\\$&")}@${realm}`, password: joiner.password };
}

function changed({ changeRequest }: Wish, { address }: Controller): Partial<Account> {
  return { changedAt: new Date().toISOString(), changeRequest, controller: address };
}

const prepareChange: Take = async (account, _, controller) => {
  const version = (await asComputer(account, controller, (directory) => keyVersionOf(directory, account))) + 1;
  const password = newPassword();
  return { ...account, next: { password, keys: { version, keys: await keysOf(controller, account, password) } } };
};

const change: Take = async (account, wish, controller) => {
  const { password, keys, next } = account;
  if (!next) return account;
  try {
    await asComputer(account, controller, (directory) => changePassword(directory, account, password, next.password));
  } catch (error) {
    // The change may have been made by a step whose result was lost.
    if ((await tryPassword(account, controller, next.password)) === undefined) throw error;
  }
  const kept = [next.keys, ...keys.slice(0, 1)];
  return { ...account, password: next.password, keys: kept, next: undefined, ...changed(wish, controller) };
};

const register: Take = async (account, { targets }, controller) => {
  await asComputer(account, controller, (directory) => setDnsRecord(directory, account, targets));
  return { ...account, dns: targets };
};

/** An account that was deleted in the domain is made again, if there is still a credential for that. */
const check: Take = async (account, wish, controller) => {
  for (const password of account.next ? [account.password, account.next.password] : [account.password]) {
    if ((await tryPassword(account, controller, password)) !== undefined) return account;
  }
  if (wish.joiner) return join(account, wish, controller);
  const cause = `${controller.hostName} refuses the account ${account.name}, which was deleted, disabled or reset`;
  throw new DomainFault("AccountLost", `${cause}: enable it, or delete it and put the join's credential back`);
};

const STEPS: Record<Step, Take> = { join, prepareChange, change, register, check };

import { expect, test } from "vitest";
import { directoryUser, principalSid } from "../../../server/domain/identity.ts";
import { decodeLogonInfo } from "../../../server/domain/pac.ts";
import { ACCOUNT_DOMAIN, userSid } from "../../../server/security/token.ts";
import { SmbError } from "../../../server/wire/status.ts";
import { DOMAIN, logonInfo, recorded } from "./logon-info.ts";

const OTHER = "S-1-5-21-1-2-3";
const userOf = (fields, principal = "alice@EXAMPLE.TEST") =>
  directoryUser(decodeLogonInfo(logonInfo(fields)), principal, "EXAMPLE.TEST");

test("a controller's PAC gives the account and its groups", () => {
  expect(decodeLogonInfo(recorded)).toEqual({
    accountName: "alice",
    domainName: "EXAMPLE",
    sid: `${DOMAIN}-1103`,
    primaryGroup: `${DOMAIN}-513`,
    groups: [`${DOMAIN}-513`, `${DOMAIN}-1108`, `${DOMAIN}-1109`, "S-1-18-1"],
  });
});

test("domain-local groups count, which Windows lists apart", () => {
  const { groups } = decodeLogonInfo(
    logonInfo({ groups: [], extra: [`${OTHER}-7`], resourceDomain: OTHER, resources: [8, 9] }),
  );
  expect(groups).toEqual([`${DOMAIN}-513`, `${OTHER}-7`, `${OTHER}-8`, `${OTHER}-9`]);
});

test("with no user id, the first extra SID is the account's", () => {
  expect(decodeLogonInfo(logonInfo({ userId: 0, extra: [`${OTHER}-7`] })).sid).toBe(`${OTHER}-7`);
});

test("a PAC that is cut short anywhere is refused, and never read as having fewer groups", () => {
  const whole = logonInfo({ extra: [`${OTHER}-7`], resourceDomain: OTHER, resources: [8] });
  for (let length = 0; length < whole.length; length++)
    expect(() => decodeLogonInfo(whole.subarray(0, length))).toThrow(SmbError);
});

test("no ticket makes its holder a local user, or a member of a local or built-in group", () => {
  const extra = [userSid("admin"), `${ACCOUNT_DOMAIN}-513`, "S-1-5-32-544", "S-1-5-18", "S-1-18-1"];
  expect(userOf({ extra })?.domain.groups).toEqual([`${DOMAIN}-513`, "S-1-18-1"]);
  expect(userOf({ domain: ACCOUNT_DOMAIN })).toBeUndefined();
  expect(userOf({ userId: 0, extra: [userSid("admin")] })).toBeUndefined();
});

test("a user of another realm answers to no name, whatever its domain calls itself", () => {
  expect(userOf({})?.domain.spellings).toContain("EXAMPLE\\ALICE");
  expect(userOf({}, "alice@OTHER.TEST")?.domain.spellings).toEqual([]);
});

test("the SID of a plain realm's user never changes, since ACLs hold it", () => {
  expect(principalSid("alice@PLAIN.TEST")).toBe("S-1-5-21-2559503700-1455357514-825963348-2953641251");
});

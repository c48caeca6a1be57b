import { expect, test } from "vitest";
import { areSound, issue } from "../../../operator/webhook/certificate.ts";

const host = "kubesmb.system.svc";
const days = (count: number) => Date.now() + count * 24 * 3600 * 1000;

test("a certificate is renewed well before it ends, and its successor's bundle still trusts it", async () => {
  const first = await issue(host, undefined);
  expect(areSound(first, host, days(200))).toBe(true);
  expect(areSound(first, host, days(300))).toBe(false);
  const second = await issue(host, first.cert);
  expect(second.bundle).toBe(second.cert + first.cert);
});

test("a damaged Secret, another's key and another host are all noticed", async () => {
  const [ours, other] = [await issue(host, "garbage"), await issue("other.svc", undefined)];
  expect(areSound(ours, host)).toBe(true);
  for (const bad of [
    other,
    { ...ours, key: other.key },
    { ...ours, key: "" },
    { ...ours, cert: "" },
    { ...ours, bundle: "" },
  ]) {
    expect(areSound(bad, host)).toBe(false);
  }
});

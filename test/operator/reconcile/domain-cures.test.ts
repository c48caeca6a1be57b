/** The cures for a domain that lie outside the cluster, with its DNS and its controller in memory. */
import { expect, test, vi } from "vitest";
import { findController } from "../../../domain/controllers.ts";

const domain = vi.hoisted(() => ({ isForwarded: true, aheadMs: 0 }));

vi.mock("node:dns/promises", () => ({
  Resolver: class {
    async resolveSrv() {
      if (!domain.isForwarded) throw Object.assign(new Error("not found"), { code: "ENOTFOUND" });
      return [{ name: "dc.example.invalid", priority: 0, weight: 0 }];
    }
  },
}));

vi.mock("ldapts", () => ({
  Client: class {
    async search() {
      const currentTime = new Date(Date.now() + domain.aheadMs).toISOString().replace(/[-:T]/g, "");
      const names = { dnsHostName: "dc.example.invalid", defaultNamingContext: "DC=example,DC=invalid" };
      return { searchEntries: [{ ...names, currentTime }] };
    }
    async unbind() {}
  },
}));

test.for([
  ["have DNS forward example.invalid", { isForwarded: false }, { isForwarded: true }],
  ["set both from the same time source", { aheadMs: 600_000 }, { aheadMs: 0 }],
] as const)("%s, and a controller is found", async ([advice, fault, cure]) => {
  const find = () => findController({ realm: "EXAMPLE.INVALID" });
  Object.assign(domain, fault);
  await expect(find()).rejects.toThrow(advice);
  Object.assign(domain, cure);
  expect((await find()).hostName).toBe("dc.example.invalid");
});

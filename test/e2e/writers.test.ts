import { describe, expect, test } from "vitest";
import { holdOpen } from "../support/hold-open.ts";
import { start } from "../support/process.ts";
import { eventually, leader, scrape, total } from "./support/cluster.ts";
import { appPod, fromManual, server, share, sidecarShare } from "./support/manifests.ts";
import { useNamespace } from "./support/namespace.ts";

const space = useNamespace("writers");
const exclusive = (name: string) => space.reason(name, "NoOverlap", { type: "Exclusive" });
const overlaps = (name: string) => space.fault(name, "OverlappingWriters", "Exclusive");
const mounting = (claimName: string) => ({ volumes: [{ name: "data", persistentVolumeClaim: { claimName } }] });

/** Takes a write lock on bytes 10 to 29 with fcntl, says whether it got it, and holds it for ARGV[1] seconds. */
const LOCKER = `use Fcntl; $| = 1; open my $file, "+<", $ARGV[0] or die $!;
  my $range = pack "s s x4 q q i x4", F_WRLCK, 0, 10, 20, 0;
  print fcntl($file, F_SETLK, $range) ? "locked by $$\\n" : "refused\\n"; sleep $ARGV[1]`;

describe.concurrent("several writers on one claim", () => {
  test("two servers on one folder both serve, and say so until each cure is applied", async () => {
    const second = (storage: object, more = {}) =>
      share("second", { storage: { claimName: "first-data", ...storage }, ...more });
    await space.apply(share("first"));
    await space.ready("first");
    await exclusive("first");
    await space.apply(second({ subPath: "inner" }));
    expect(await overlaps("first")).toMatch(/"second".*serverRef/);
    expect(await overlaps("second")).toMatch(/"first".*serverRef/);
    await eventually("an event names the cure", async () =>
      (await space.kubectl("get events --field-selector reason=OverlappingWriters")).includes("serverRef"),
    );
    await space.ready("first", "second");
    await space.write("second", "a.txt", "a");
    expect(await space.read("first", "inner/a.txt")).toBe("a");
    const series = new RegExp(`^kubesmb_operator_share_exclusive.*"${space.name}",share="(first|second)"`);
    expect(total(await scrape(await leader()), series)).toBe(0);

    await space.apply(second({ subPath: "inner" }, { readOnly: true }));
    await exclusive("first");
    await space.apply(second({ subPath: "./inner/" }));
    await overlaps("first");
    await space.edit("first", { storage: { subPath: "inner-too" } });
    await exclusive("second");
    await space.edit("first", { storage: { subPath: null } });
    await overlaps("second");

    await space.apply(server("both"));
    for (const name of ["first", "second"]) await space.edit(name, { serverRef: { name: "both" } });
    await space.ready("first", "second", "first");
    for (const name of ["first", "second"]) await exclusive(name);
    expect(total(await scrape(await leader()), series)).toBe(2);
  });

  test("a sidecar that serves a claim counts as a writer, until its pod is gone", async () => {
    await space.apply(share("disk"), sidecarShare("beside"));
    await space.ready("disk");
    await space.apply(appPod("beside", "beside", mounting("disk-data")));
    expect(await overlaps("disk")).toContain('"beside"');
    await overlaps("beside");
    await space.kubectl("delete pod beside");
    await exclusive("disk");
  });

  test("a client and a pod of another uid see each other's locks, and the client can change what the pod made", async () => {
    await space.apply(fromManual("README.md", "SmbShare"));
    await space.ready("photos");
    const ids = { runAsUser: 4242, runAsGroup: 1000, runAsNonRoot: true, seccompProfile: { type: "RuntimeDefault" } };
    const pod = appPod("other", "", { ...mounting("photos-data"), securityContext: ids });
    await space.apply({ ...pod, metadata: { name: "other" } });
    await space.kubectl("wait --for=condition=Ready --timeout=150s pod/other");
    const inPod = (script: string) => space.kubectl(["exec", "other", "--", "sh", "-ec", `cd /data; ${script}`]);
    await inPod(
      "umask 002; echo theirs > db; echo theirs > doc; mkdir open; touch open/a; umask 022; mkdir shut; touch shut/a",
    );

    const target = await space.target("photos");
    const locker = (seconds: string) => ["exec", "other", "--", "perl", "-e", LOCKER, "/data/db", seconds];
    const holder = start("kubectl", ["--namespace", space.name, ...locker("300")]);
    const [, pid] = (await holder.printed(/locked by (\d+)/))!;
    await expect(holdOpen(target, target.user!, "db", 0)).rejects.toThrow("LOCK_NOT_GRANTED");
    await inPod(`kill ${pid}`);
    await holder.exited;
    const client = await holdOpen(target, target.user!, "db", 0);
    expect(await space.kubectl(locker("0"))).toBe("refused\n");
    await client.stop();
    await eventually("the client's lock is gone", async () => (await space.kubectl(locker("0"))).startsWith("locked"));

    await space.write("photos", "doc", "ours");
    await space.smb("photos", "utimes doc -1 -1 2020:02:03-04:05:06 -1");
    expect(await space.smb("photos", "ls doc")).toContain("Feb  3 04:05:06 2020");
    expect(await inPod("cat doc; stat -c :%u doc")).toBe("ours:4242\n");
    await space.smb("photos", "del doc; del open/a; rmdir open");
    expect(await space.smbStatus("photos", "del shut/a")).toBe("ACCESS_DENIED");
    expect(await inPod("ls -d doc open shut/a 2>/dev/null || true")).toBe("shut/a\n");
  });
});

import { describe, expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { eventually } from "./support/cluster.ts";
import { kernelClientAt } from "./support/kernel.ts";
import { fromManual, secret, share, user } from "./support/manifests.ts";
import { useNamespace } from "./support/namespace.ts";

const space = useNamespace("remember");

describe.concurrent("clients that remember", () => {
  test("a kernel mount outlasts a new password and a restart, while the previous password is kept", async () => {
    await space.apply(share("mounted"));
    await space.ready("mounted");
    const target = await space.target("mounted");
    const script = "touch mounted; until cat go >/dev/null 2>&1; do sleep 1; done; echo back > proof";
    const mount = kernelClientAt(target, ["actimeo=0"], script);
    await Promise.race([
      mount,
      eventually("it is mounted", async () => !(await space.smbStatus("mounted", "ls mounted"))),
    ]);

    const stringData = { password: "new", previousPassword: target.user!.password };
    await space.patch("secrets", "mounted-credentials", { stringData });
    await space.answers("mounted");
    const pod = await space.podUid("mounted");
    await space.kubectl("delete pod mounted-smb-0");
    await space.replaced("mounted", pod);
    await space.write("mounted", "go", "go");
    await mount;
    expect(await space.read("mounted", "proof")).toBe("back\n");

    await space.patch("secrets", "mounted-credentials", { data: { previousPassword: null } });
    const status = () => space.smbStatus("mounted", "ls", { user: target.user });
    await eventually("the old password is refused", async () => (await status()) === "LOGON_FAILURE");
  });

  test("a previous password in a Secret of its own is followed", async () => {
    const as = (password: string) => ({ user: { name: "alice", password } });
    const alice = { ...user("alice"), previousPasswordSecretRef: { name: "former" } };
    await space.apply(secret("passwords", { alice: "new" }), secret("former", { password: "old" }));
    await space.apply(share("listed", { users: [alice] }));
    await space.ready("listed");
    for (const password of ["new", "old"]) await space.smb("listed", "ls", as(password));
    await space.apply(secret("former", { password: "older" }));
    await space.answers("listed", as("older"));
    expect(await space.smbStatus("listed", "ls", as("old"))).toBe("LOGON_FAILURE");
  });

  test("the manual's share has its address, password and files again after it is deleted and made anew", async () => {
    const manifests = parseAllDocuments(fromManual("docs/kubernetes.md", "clusterIP")).map((it) => it.toJS());
    const [{ stringData }, { metadata, spec }] = manifests;
    const login = { user: { name: spec.users[0].name, password: stringData.password } };
    await space.apply(...manifests);
    await space.ready(metadata.name);
    await space.write(metadata.name, "a.txt", "a", login);
    await space.kubectl(`delete smbshare ${metadata.name} --cascade=foreground`);
    await space.apply(...manifests);
    await space.ready(metadata.name);
    expect((await space.target(metadata.name)).host).toBe(spec.server.service.clusterIP);
    expect(await space.read(metadata.name, "a.txt", login)).toBe("a");

    const moveTo = (clusterIP: string) => space.edit(metadata.name, { server: { service: { clusterIP } } });
    await moveTo("10.96.0.46");
    expect(await space.fault(metadata.name, "ObjectRefused")).toContain("undo the change, or delete the Service");
    await moveTo(spec.server.service.clusterIP);
    await space.ready(metadata.name);
    await moveTo("10.96.0.46");
    await space.fault(metadata.name, "ObjectRefused");
    await space.kubectl(`delete service ${metadata.name}-smb`);
    await space.ready(metadata.name);
    expect((await space.target(metadata.name)).host).toBe("10.96.0.46");
  });
});

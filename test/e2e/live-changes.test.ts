import { beforeAll, expect, test } from "vitest";
import { eventually } from "./support/cluster.ts";
import { secret, server, share, user } from "./support/manifests.ts";
import { useNamespace } from "./support/namespace.ts";
import { startUpload } from "./support/upload.ts";

const space = useNamespace("live");
const as = (name: string, password = name) => ({ user: { name, password } });
const passwords = { alice: "alice", bob: "bob", carol: "carol" };
const serverRef = { name: "hub" };

/** The kubelet alone takes a minute or more. The promise is 10 s, on a machine that is not also running this suite. */
const SOONER_THAN_THE_KUBELET = 30_000;

let pod: string;
let upload: ReturnType<typeof startUpload>;

const isOpen = (file: string) =>
  eventually(`${file} is open`, async () => (await space.smb("files", "ls", as("alice"))).includes(file));

beforeAll(async () => {
  const files = share("files", { serverRef, users: [user("alice"), user("bob")] });
  await space.apply(secret("passwords", passwords), server("hub"), files);
  await space.ready("files");
  pod = await space.podUid("hub");
  upload = startUpload(await space.target("files"), "long.txt", as("alice").user);
  await isOpen("long.txt");
}, 300_000);

test("a new password replaces the old", async () => {
  await space.apply(secret("passwords", { ...passwords, bob: "changed" }));
  const works = async () => !(await space.smbStatus("files", "ls", as("bob", "changed")));
  await eventually("the new password works", works, SOONER_THAN_THE_KUBELET);
  expect(await space.smbStatus("files", "ls", as("bob"))).toBe("LOGON_FAILURE");
});

test("a new user can log in as soon as kubectl wait returns", async () => {
  await space.edit("files", { users: [user("alice"), user("bob"), user("carol")] });
  await space.kubectl(`wait --for=condition=Ready --timeout=${SOONER_THAN_THE_KUBELET}ms smbshare/files`);
  await space.smb("files", "ls", as("carol"));
});

test("a removed user is cut off in the middle of a transfer", async () => {
  const doomed = startUpload(await space.target("files"), "carol.txt", as("carol").user);
  await isOpen("carol.txt");
  await space.edit("files", { users: [user("alice"), user("bob")] });
  await space.ready("files");
  expect((await doomed.finish()).failure).toContain("NT_STATUS_");
  expect(await space.smbStatus("files", "ls", as("carol"))).toBe("LOGON_FAILURE");
});

test("a share on a claim that is already mounted comes, changes its options, and goes", async () => {
  await space.apply(share("inner", { serverRef, storage: { claimName: "files-data", subPath: "inner" } }));
  await space.ready("inner");
  await space.write("inner", "a.txt", "a");
  expect(await space.read("files", "inner/a.txt", as("alice"))).toBe("a");

  await space.edit("inner", { readOnly: true, guest: "ReadOnly" });
  await space.ready("inner");
  expect(await space.smbStatus("inner", "mkdir new")).toBe("ACCESS_DENIED");
  expect(await space.read("inner", "a.txt", { user: null })).toBe("a");

  await space.kubectl("delete smbshare inner");
  const status = () => space.smbStatus("files", "ls", { ...as("alice"), share: "inner" });
  await eventually("the share is gone", async () => (await status()) === "BAD_NETWORK_NAME", SOONER_THAN_THE_KUBELET);
});

test("through all of that, the pod stayed and another client's transfer went on", async () => {
  const { sent, failure } = await upload.finish();
  expect(failure).toBeUndefined();
  expect((await space.read("files", "long.txt", as("alice"))) === sent).toBe(true);
  expect(await space.podUid("hub")).toBe(pod);
  expect((await space.get("pods", "hub-smb-0")).status.containerStatuses[0].restartCount).toBe(0);
});

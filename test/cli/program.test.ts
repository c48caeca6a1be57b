import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { kubesmb, makeTempFolder } from "../support/process.ts";

const SHARE = `apiVersion: kubesmb.io/v1alpha1
kind: SmbShare
metadata: {name: photos}
spec:
  storage: {claimName: photos}
`;

const cwd = makeTempFolder();
afterAll(() => rmSync(cwd, { recursive: true }));
writeFileSync(join(cwd, "good.yaml"), SHARE);
writeFileSync(join(cwd, "bad.yaml"), `${SHARE}  readonly: true\n  guest: Yes please\n`);
writeFileSync(join(cwd, "macos.cjs"), 'Object.defineProperty(process, "platform", { value: "darwin" });');

/** Another system, where the addon was never built. */
const elsewhere = {
  cwd,
  env: { NODE_OPTIONS: `--require ${join(cwd, "macos.cjs")}`, KUBESMB_ADDON: join(cwd, "absent") },
};

test("--version is the package's", async () => {
  const { version } = JSON.parse(readFileSync("package.json", "utf8"));
  expect(await kubesmb(["--version"])).toMatchObject({ code: 0, stdout: `${version}\n` });
});

test.for(["serve", "validate", "render", "status", "operator"])("the help of %s has an example", async (command) => {
  const { code, stdout } = await kubesmb([command, "--help"]);
  expect(code).toBe(0);
  expect(stdout).toMatch(new RegExp(`Examples:\\n.*kubesmb ${command}`));
});

test.for([
  ["", "Usage: kubesmb"],
  ["serv", "Did you mean serve?"],
  ["validate", "required option '-f"],
  ["serve", "give one thing to serve"],
  ["serve . -f good.yaml", "give one thing to serve"],
  ["serve . --volume a=b", "--volume goes with -f"],
  ["serve -f good.yaml --volume photos", "Give CLAIM=DIR"],
  ["serve -f good.yaml --read-only", "cannot be used with"],
  ["serve . --name a/b", "--name: must not"],
  ["validate good.yaml", "Add --help"],
  ["serve . --listen 4445", "Give HOST:PORT"],
  ["serve . --listen 127.0.0.1:65536", "Give HOST:PORT"],
])("`kubesmb %s` is a usage error", async ([line, message]) => {
  const result = await kubesmb(line.split(" ").filter(Boolean), { cwd });
  expect(result).toMatchObject({ code: 2, stdout: "", stderr: expect.stringContaining(message) });
});

test("validate passes a good file, on any system", async () => {
  expect(await kubesmb(["validate", "-f", "good.yaml"], elsewhere)).toMatchObject({
    code: 0,
    output: "SmbShare photos is valid\n",
  });
});

test("validate gives a line to each fault, and exits with 1", async () => {
  const { code, stderr } = await kubesmb(["validate", "-f", "good.yaml", "-f", "bad.yaml"], { cwd });
  expect(code).toBe(1);
  expect(stderr.split("\n")).toEqual([
    "bad.yaml:6: spec.readonly: unknown field; did you mean readOnly?",
    "bad.yaml:7: spec.guest: must be one of None, ReadOnly, ReadWrite",
    "",
  ]);
});

test("validate reads standard input and folders", async () => {
  mkdirSync(join(cwd, "folder"));
  writeFileSync(join(cwd, "folder/a.yml"), SHARE.replace("photos", "music"));
  writeFileSync(join(cwd, "folder/notes.txt"), "no manifest");
  const { stdout } = await kubesmb(["validate", "-f", "-", "folder"], { cwd, input: SHARE });
  expect(stdout).toBe("SmbShare photos is valid\nSmbShare music is valid\n");
});

test("a missing or empty file is a failure", async () => {
  const missing = await kubesmb(["validate", "-f", "absent.yaml"], { cwd });
  expect(missing).toMatchObject({ code: 1, output: "absent.yaml: cannot be read: no such file or directory\n" });
  const empty = await kubesmb(["validate", "-f", "-"], { input: "# nothing\n" });
  expect(empty).toMatchObject({ code: 1, output: "kubesmb: there is no manifest in <stdin>\n" });
});

test("render prints the share's objects, on any system", async () => {
  const { code, stdout } = await kubesmb(["render", "-f", "good.yaml", "--image", "example/kubesmb:1"], elsewhere);
  expect(code).toBe(0);
  const objects = parseAllDocuments(stdout).map((document) => document.toJS());
  const names = objects.map(({ kind, metadata }) => `${kind} ${metadata.name}`);
  expect(names).toEqual(expect.arrayContaining(["StatefulSet photos-smb", "Service photos-smb"]));
  expect(objects.find(({ kind }) => kind === "StatefulSet").spec.template.spec.containers[0].image).toBe(
    "example/kubesmb:1",
  );
});

test("serve says what to do on a system that is not Linux, or with no addon", async () => {
  const args = ["serve", ".", "--listen", "127.0.0.1:0"];
  const macos = await kubesmb(args, elsewhere);
  expect(macos).toMatchObject({
    code: 1,
    output: expect.stringMatching(/^kubesmb: the server needs Linux 5.6.*container.*\n$/),
  });
  const unbuilt = await kubesmb(args, { cwd, env: { KUBESMB_ADDON: join(cwd, "absent") } });
  expect(unbuilt).toMatchObject({ code: 1, output: expect.stringMatching(/^kubesmb: .*no addon.*C compiler.*\n$/) });
});

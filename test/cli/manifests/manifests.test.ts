import { describe, expect, test } from "vitest";
import { parse, stringify } from "yaml";
import { formatFault } from "../../../cli/manifests/fault.ts";
import { Manifests } from "../../../cli/manifests/manifests.ts";
import { checkReferences } from "../../../cli/manifests/references.ts";
import { badManifests } from "../../crds/bad-manifests.ts";

const SHARE = `apiVersion: kubesmb.io/v1alpha1
kind: SmbShare
metadata:
  name: photos
spec:
  comment: Fotos für alle
  storage:
    claimName: photos
  fileMode: "0640"
  users:
    - name: alice
      passwordSecretRef: {name: passwords, key: alice}
    - name: bob
      passwordSecretRef: {name: passwords, key: bob}
`;
const SECRET = `apiVersion: v1
kind: Secret
metadata:
  name: passwords
stringData:
  alice: pässwörd€
  bob: "012345"
`;
const CLEAN = `${SHARE}---\n${SECRET}`;

const load = (content) => new Manifests([{ name: "f.yaml", bytes: Buffer.from(content) }]);

function meaning(content) {
  const { shares, secrets } = load(content);
  return { specs: shares.map(({ spec }) => spec), secrets: secrets.map(({ data }) => data) };
}

function faults(content) {
  try {
    return checkReferences(load(content)).faults.map(formatFault);
  } catch (error) {
    return error.message.split("\n");
  }
}

const utf16 = (text) => Buffer.from(text, "utf16le");
const base64 = (text) => Buffer.from(text).toString("base64");
const list = (...items) => ({ apiVersion: "v1", kind: "List", metadata: { resourceVersion: "" }, items });

test("a clean file gives its values", () => {
  expect(meaning(CLEAN)).toMatchObject({
    specs: [{ comment: "Fotos für alle", fileMode: "0640", users: [{ name: "alice" }, { name: "bob" }] }],
    secrets: [{ alice: Buffer.from("pässwörd€"), bob: Buffer.from("012345") }],
  });
});

describe("a file means the same", () => {
  const fromCluster = parse(SHARE);
  fromCluster.status = { address: "\\\\photos-smb\\photos", observedGeneration: 1, conditions: [] };
  Object.assign(fromCluster.metadata, {
    annotations: { "kubectl.kubernetes.io/last-applied-configuration": "{}\n" },
    creationTimestamp: "2025-01-01T00:00:00Z",
    generation: 1,
    managedFields: [{ manager: "kubectl", fieldsV1: { "f:spec": {} } }],
    namespace: "media",
    resourceVersion: "7",
    uid: "5f0c",
  });

  test.for([
    ["with a byte-order mark", `\ufeff${CLEAN}`],
    ["joined from files with marks", `\ufeff${SHARE}---\n\ufeff${SECRET}`],
    ["with CRLF", CLEAN.replaceAll("\n", "\r\n")],
    ["as PowerShell writes it", utf16(`\ufeff${CLEAN.replaceAll("\n", "\r\n")}`)],
    ["in big-endian UTF-16", utf16(`\ufeff${CLEAN}`).swap16()],
    ["in UTF-16 with no mark", utf16(CLEAN)],
    ["with empty documents", `---\n---\n# nothing\n---\n${CLEAN}---\n...\n`],
    ["beside other kinds", `${CLEAN}---\napiVersion: v1\nkind: ConfigMap\nmetadata: {name: photos}\ndata: {a: b}\n`],
    ["as a List", stringify(list(parse(SHARE), parse(SECRET)))],
    ["as JSON with tabs", JSON.stringify(list(parse(SHARE), parse(SECRET)), undefined, "\t")],
    ["as kubectl gets it", stringify(list(fromCluster, parse(SECRET)))],
    [
      "with null fields",
      CLEAN.replace("metadata:", "metadata:\n  creationTimestamp: null").replace("spec:", "spec:\n  names:"),
    ],
    ["with `no` for false", CLEAN.replace("spec:", "spec:\n  readOnly: no")],
    [
      "with an anchor",
      CLEAN.replace("name: photos", "name: &name photos").replace("claimName: photos", "claimName: *name"),
    ],
    [
      "with a merge",
      CLEAN.replace("{name: passwords, key: alice}", "&ref $&").replace(
        "name: passwords, key: bob",
        "<<: *ref, key: bob",
      ),
    ],
    [
      "with data",
      CLEAN.replace(/stringData:.*/s, `data:\n  alice: ${base64("pässwörd€")}\n  bob: |\n    MDEy\n    MzQ1\n`),
    ],
    ["with stringData over data", `${CLEAN}data:\n  bob: ${base64("old")}\n`],
  ])("%s", ([, content]) => {
    expect(meaning(content)).toEqual(meaning(CLEAN));
    expect(faults(content)).toEqual([]);
  });
});

test.for(["2025-01-01", "12:30"])("the unquoted password %s is text, as it is for kubectl", (password) => {
  expect(meaning(CLEAN.replace('"012345"', password)).secrets[0].bob.toString()).toBe(password);
});

describe("a fault names its file, line, field and cause", () => {
  const inList = stringify(list(parse(SECRET), parse(SHARE.replace("comment", "remark"))));

  test.for([
    [
      "a miscased field",
      CLEAN.replace("fileMode", "filemode"),
      "9: spec.filemode: unknown field; did you mean fileMode?",
    ],
    ["a field in a List", inList, "18: items[1].spec.remark: unknown field; the fields here are shareName, comment,"],
    ["a missing field", CLEAN.replace("- name: bob", "- access: Admin"), "13: spec.users[1].name: is required"],
    [
      "an unquoted mode",
      CLEAN.replace('"0640"', "0640"),
      '9: spec.fileMode: must be an octal mode in quotes, such as "0664"',
    ],
    [
      "a quoted boolean",
      CLEAN.replace("spec:", 'spec:\n  readOnly: "true"'),
      "6: spec.readOnly: must be true or false",
    ],
    [
      "a password of digits",
      CLEAN.replace('"012345"', "012345"),
      "22: stringData.bob: must be text, but YAML reads it as a number",
    ],
    [
      "the password `yes`",
      CLEAN.replace('"012345"', "yes"),
      "22: stringData.bob: must be text, but YAML reads it as a boolean",
    ],
    ["plain text under data", `${CLEAN}data:\n  carol: open sesame\n`, "24: data.carol: must be base64"],
    ["a Windows code page", Buffer.from(CLEAN, "latin1"), "6: this line is not UTF-8"],
    ["UTF-16 appended to UTF-8", Buffer.concat([Buffer.from(SHARE), utf16("---\n")]), "15: this line holds zero bytes"],
    ["a tab", CLEAN.replace("    claimName", "\tclaimName"), "8: invalid YAML: Tabs are not allowed"],
    ["a forgotten ---", SHARE + SECRET, "15: invalid YAML: Map keys must be unique"],
    [
      "a no-break space",
      CLEAN.replace("kind: SmbShare", "kind:\u00a0SmbShare"),
      "2: invalid YAML: this line has a no-break",
    ],
    ["a miscased List", inList.replace("kind: List", "kind: LIST"), "2: kind: must be List"],
    ["a miscased kind", CLEAN.replace("SmbShare", "SMBShare"), "2: kind: must be SmbShare"],
    ["an unknown kind of ours", CLEAN.replace("SmbShare", "Share"), "2: kind: must be SmbShare or SmbServer"],
    ["another version", CLEAN.replace("v1alpha1", "v1"), "1: apiVersion: must be kubesmb.io/v1alpha1"],
    ["no object", "just words", "1: is not a Kubernetes object"],
    ["one object twice", `${CLEAN}---\n${SECRET}`, "27: metadata.name: this Secret is also defined at f.yaml:16"],
    [
      "a missing key",
      CLEAN.replace("key: bob", "key: rob"),
      '14: spec.users[1].passwordSecretRef: Secret "passwords" has no key "rob"',
    ],
  ])("%s", ([, content, expected]) => {
    expect(faults(content)).toEqual([expect.stringContaining(`f.yaml:${String(expected)}`)]);
  });

  test.for(badManifests)("$fault", ({ manifest, field }) => {
    const text = stringify(manifest);
    expect(faults(text).map((line) => line.split(": ")[1])).toEqual([field]);
  });
});

test.for(["*s3cret", "!s3cret", "@s3cret", "|s3cret", '"s3cret', '"a" s3cret', "[s3cret", "a: s3cret", '"\\Us3cret"'])(
  "the broken password %s is refused, and not repeated",
  (password) => {
    const found = faults(CLEAN.replace('"012345"', password)).join();
    expect(found).toMatch(/^f.yaml:2[23]: invalid YAML/);
    expect(found).not.toContain("s3cret");
  },
);

test("every fault is reported at once", () => {
  expect(
    faults(CLEAN.replace("comment", "remark").replace('"0640"', "1").replace("stringData", "strings")),
  ).toHaveLength(3);
});

test("aliases that multiply are refused", () => {
  const levels = Array.from({ length: 9 }, (_, n) => `a${n + 1}: &a${n + 1} [${Array(9).fill(`*a${n}`).join(", ")}]`);
  expect(faults(["a0: &a0 x", ...levels].join("\n"))).toEqual([expect.stringContaining("Excessive alias count")]);
});

test("a Secret of another namespace is not used, and one that the cluster may have is only a warning", () => {
  const apart = CLEAN.replace("name: photos", "name: photos\n  namespace: a").replace(
    "  name: passwords\n",
    "$&  namespace: b\n",
  );
  const { faults: found, warnings } = checkReferences(load(apart));
  expect(found).toEqual([]);
  expect(warnings.map(({ message }) => message)).toEqual(Array(2).fill('Secret "passwords" is not in these files'));
});

test("a password with decomposed accents is kept as it is, with a warning", () => {
  const manifests = load(CLEAN.normalize("NFD"));
  expect(manifests.secrets[0].data.alice.toString()).toBe("pässwörd€".normalize("NFD"));
  expect(checkReferences(manifests).warnings.map(formatFault)).toEqual([
    expect.stringMatching(/^f.yaml:11: spec.users\[0\]: .* accents as separate characters/),
  ]);
});

describe("guests", () => {
  const resource = (kind, name, spec) => ({ apiVersion: "kubesmb.io/v1alpha1", kind, metadata: { name }, spec });
  const share = (name, spec) => resource("SmbShare", name, { storage: { claimName: name }, ...spec });
  const optional = { protocol: { signing: "Optional" } };
  const joined = { serverRef: { name: "office" } };
  const guest = "ReadOnly";

  test.each([
    ["required signing", [share("a", { guest })], [/^spec.guest: .* set spec.server.protocol.signing to Optional/]],
    ["optional signing", [share("a", { guest, server: optional }), share("apart", {})], []],
    [
      "their SmbServer's required signing",
      [share("a", { guest, ...joined }), resource("SmbServer", "office", {})],
      [/set spec.protocol.signing of SmbServer "office"/],
    ],
    ["a server that is elsewhere", [share("a", { guest, ...joined })], [/"office" is not in these files/]],
    ["required encryption", [share("a", { guest, encryption: "Required" })], [/a guest cannot encrypt/]],
    [
      "a password share",
      [share("a", { guest, ...joined }), share("b", joined), resource("SmbServer", "office", optional)],
      [/^spec.serverRef: SmbShare "a" on the same server allows guests, .* error 1272/],
    ],
  ])("with %s get the warnings that apply", (_, resources, expected) => {
    const { warnings } = checkReferences(load(resources.map((it) => stringify(it)).join("---\n")));
    expect(warnings.map((it) => formatFault(it).replace(/^\S+ /, ""))).toEqual(
      expected.map((it) => expect.stringMatching(it)),
    );
  });
});

test("two shares may have one name only on different servers", () => {
  const twins = `${CLEAN}---\n${SHARE.replace("name: photos", "name: other").replace("spec:", "spec:\n  shareName: PHOTOS")}`;
  expect(faults(twins)).toEqual([]);
  expect(faults(twins.replaceAll("spec:", "spec:\n  serverRef: {name: files}"))).toEqual([
    expect.stringContaining('spec.shareName: the older SmbShare "photos"'),
  ]);
});

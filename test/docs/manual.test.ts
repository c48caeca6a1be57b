import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { Manifests } from "../../cli/manifests/manifests.ts";
import { checkReferences } from "../../cli/manifests/references.ts";
import { API_VERSION, smbServerSchema, smbShareSchema } from "../../crds/index.ts";

const FENCED = /^( *)```(\w*)\n(.*?)^ *```$/gms;

const filesIn = (folder, ending) =>
  readdirSync(folder)
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name));
const read = (path) => readFileSync(path, "utf8");
const prose = (path) => read(path).replace(FENCED, "");
const pages = [...filesIn(".", ".md"), ...filesIn("docs", ".md")];

const blocks = pages.flatMap((page) =>
  [...read(page).matchAll(FENCED)].map(([, indent, language, text], index) => ({
    name: `${page}, block ${index + 1}`,
    language,
    text: text.replace(new RegExp(`^${indent}`, "gm"), ""),
  })),
);
const yamlBlocks = blocks.filter(({ language }) => language === "yaml");
const hereDocuments = blocks.flatMap(({ name, text }) =>
  [...text.matchAll(/<<'?(\w+)'?\n(apiVersion:.*?)^\1$/gms)].map(([, , body]) => ({ name, text: body })),
);
const isManifest = ({ text }) => /^apiVersion:/m.test(text);
const examples = filesIn("examples", ".yaml").map((name) => ({ name, text: read(name) }));

test.for([...yamlBlocks.filter(isManifest), ...hereDocuments, ...examples])(
  "$name is a valid manifest",
  ({ name, text }) => {
    expect(checkReferences(new Manifests([{ name, bytes: Buffer.from(text) }])).faults).toEqual([]);
  },
);

test.for(yamlBlocks.filter((it) => !isManifest(it)))("$name is YAML, and valid if it is part of a spec", ({ text }) => {
  const documents = parseAllDocuments(text);
  expect(documents.flatMap(({ errors }) => errors)).toEqual([]);
  for (const { spec } of documents.map((it) => it.toJS()).filter((it) => Object.keys(it).join() === "spec")) {
    const resource = { apiVersion: API_VERSION, metadata: { name: "a" } };
    const asServer = smbServerSchema.safeParse({ ...resource, kind: "SmbServer", spec });
    const asShare = smbShareSchema.safeParse({
      ...resource,
      kind: "SmbShare",
      spec: { storage: { claimName: "a" }, ...spec },
    });
    expect(asServer.success || asShare.error?.issues || true).toBe(true);
  }
});

function anchorsOf(page) {
  const headings = [...prose(page).matchAll(/^#+ (.*)$/gm)];
  return headings.map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
}

test.for(pages)("each relative link in %s leads somewhere", (page) => {
  const links = [...prose(page).matchAll(/\]\((?!\w+:)([^)\s]+)\)/g)].map(([, link]) => link);
  const broken = links.filter((link) => {
    const [path, anchor] = link.split("#");
    const target = path ? join(dirname(page), path) : page;
    return !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor));
  });
  expect(broken).toEqual([]);
});

test("the README links to every page of the manual", () => {
  expect(filesIn("docs", ".md").filter((page) => !read("README.md").includes(`](${page})`))).toEqual([]);
});

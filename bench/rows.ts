import { mkdirSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { type Fixture, fileName, SMALL_FILES, TREE_FOLDERS } from "./fixtures.ts";
import { succeed } from "./programs.ts";
import { expectListed } from "./target.ts";

/** The share's folder and the client's. Each has the row's fixtures, and an empty `out`. */
export interface Places {
  remote: string;
  local: string;
}

export interface Row {
  name: string;
  title: string;
  fixtures: Fixture[];
  /** What our server needs beyond its defaults. */
  protocol?: object;
  options?: string[];
  /** The commands of each client, which all run at once, from the local folder. */
  clients: string[];
  prepare?(places: Places): void;
  check(output: string, places: Places): unknown;
}

const same = (a: string, b: string): Promise<unknown> => succeed("diff", ["--recursive", "--brief", a, b]);
const SIGNED = ["--client-protection=sign"];
const MIXED_CLIENTS = Array.from({ length: 16 }, (_, index) => `out/${index}`);

const inWords = (count: number): string => count.toLocaleString("en");

function listing(name: string, folder: Fixture, files: number): Row {
  return {
    name,
    title: `list ${inWords(files)} files`,
    fixtures: [folder],
    clients: [`ls ${folder}/*`],
    check: (output) => expectListed(output, files),
  };
}

function creating(name: string, count: number, folder: Fixture, among: number): Row {
  const names = Array.from({ length: count }, (_, index) => `new-${index}.dat`);
  return {
    name,
    title: `create ${count} files among ${inWords(among)}`,
    fixtures: [folder, "hundred"],
    clients: [names.map((it, index) => `put hundred/${fileName(index)} ${folder}/${it}`).join(";")],
    prepare({ remote }) {
      for (const it of names) rmSync(join(remote, folder, it), { force: true });
    },
    check(_, { remote }) {
      const files = readdirSync(join(remote, folder)).length;
      if (files !== among + count) throw new Error(`the folder has ${files} files, not ${among + count}`);
    },
  };
}

function copying(name: string, folder: Fixture, files: number): Row[] {
  return [
    {
      name: `put-${name}`,
      title: `put ${inWords(files)} files of 4 KiB`,
      fixtures: [folder],
      clients: [`prompt; lcd ${folder}; cd out; mput *`],
      check: (_, { remote, local }) => same(join(local, folder), join(remote, "out")),
    },
    {
      name: `get-${name}`,
      title: `get ${inWords(files)} files of 4 KiB`,
      fixtures: [folder],
      clients: [`prompt; lcd out; cd ${folder}; mget *`],
      check: (_, { remote, local }) => same(join(remote, folder), join(local, "out")),
    },
  ];
}

function streaming(mode: string, protection: string, protocol?: object): Row[] {
  const shared = { fixtures: ["big.bin" as const], options: [`--client-protection=${protection}`], protocol };
  return [
    {
      ...shared,
      name: `put-${mode}`,
      title: `put 1 GiB, ${mode}`,
      clients: ["put big.bin out/big.bin"],
      check: (_, { remote, local }) => same(join(local, "big.bin"), join(remote, "out/big.bin")),
    },
    {
      ...shared,
      name: `get-${mode}`,
      title: `get 1 GiB, ${mode}`,
      clients: ["get big.bin out/big.bin"],
      check: (_, { remote, local }) => same(join(remote, "big.bin"), join(local, "out/big.bin")),
    },
  ];
}

const mixed: Row = {
  name: "mixed",
  title: "16 clients, mixed work",
  fixtures: ["hundred", "thousand", "medium.bin"],
  clients: MIXED_CLIENTS.map((own) =>
    [
      "prompt; ls thousand/*",
      `mkdir ${own}; cd ${own}; put medium.bin; rename medium.bin moved.bin`,
      "lcd hundred; mput *",
      `lcd ../${own}; mget *.dat; get moved.bin; del moved.bin; ls`,
    ].join(";"),
  ),
  prepare({ local }) {
    for (const own of MIXED_CLIENTS) mkdirSync(join(local, own));
  },
  async check(output, { remote, local }) {
    expectListed(output, MIXED_CLIENTS.length * 1100);
    for (const own of MIXED_CLIENTS) {
      await same(join(local, "medium.bin"), join(local, own, "moved.bin"));
      rmSync(join(local, own, "moved.bin"));
      for (const side of [remote, local]) await same(join(local, "hundred"), join(side, own));
    }
  },
};

/** For servers that stay up from run to run, with free cores and a local disk. */
export const ROWS: Row[] = [
  listing("list", "large", 100_000),
  {
    ...listing("list-smb1", "large", 100_000),
    title: "list 100,000 files, SMB1",
    protocol: { smb1: true },
    options: ["--max-protocol=NT1", "--option=client min protocol=NT1"],
  },
  {
    name: "pattern",
    title: "match one of 100,000",
    fixtures: ["large"],
    clients: ["ls large/*0054321*"],
    check: (output) => expectListed(output, 1),
  },
  creating("create", 100, "large", 100_000),
  ...copying("small", "small", SMALL_FILES),
  {
    name: "walk",
    title: `walk ${inWords(TREE_FOLDERS)} folders`,
    fixtures: ["tree"],
    clients: ["recurse; ls tree/*"],
    check: (output) => expectListed(output, TREE_FOLDERS - 40),
  },
  ...streaming("plain", "off", { signing: "Optional" }),
  ...streaming("signed", "sign"),
  ...streaming("encrypted", "encrypt"),
  mixed,
  { ...mixed, name: "mixed-signed", title: "16 clients, mixed work, signed", options: SIGNED },
];

/** For servers that have just started, under each condition. */
export const POD_ROWS: Row[] = [
  ...copying("pod", "five-hundred", 500),
  {
    name: "walk-pod",
    title: "walk 300 folders of 5 files",
    fixtures: ["folders" as const],
    clients: ["recurse; ls folders/*"],
    check: (output: string) => expectListed(output, 1500),
  },
  listing("list-pod", "ten-thousand", 10_000),
  creating("create-pod", 10, "ten-thousand", 10_000),
].map((row) => ({ ...row, options: SIGNED }));

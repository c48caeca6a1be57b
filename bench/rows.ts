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
  /** The most of Samba's time that we mean to take. */
  goal: number;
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
const NEW_NAMES = Array.from({ length: 100 }, (_, index) => `new-${index}.dat`);
const MIXED_CLIENTS = Array.from({ length: 16 }, (_, index) => `out/${index}`);

const list: Row = {
  name: "list",
  title: "list 100,000 files, SMB3",
  goal: 0.5,
  fixtures: ["large"],
  clients: ["ls large/*"],
  check: (output) => expectListed(output, 100_000),
};

function streaming(mode: string, protection: string, protocol?: object): Row[] {
  const shared = { goal: 1, fixtures: ["big.bin" as const], options: [`--client-protection=${protection}`], protocol };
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
  goal: 0.9,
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

export const ROWS: Row[] = [
  list,
  {
    ...list,
    name: "list-smb1",
    title: "list 100,000 files, SMB1",
    protocol: { smb1: true },
    options: ["--max-protocol=NT1", "--option=client min protocol=NT1"],
  },
  {
    name: "pattern",
    title: "match one of 100,000",
    goal: 0.4,
    fixtures: ["large"],
    clients: ["ls large/*0054321*"],
    check: (output) => expectListed(output, 1),
  },
  {
    name: "create",
    title: "create 100 files among 100,000",
    goal: 0.1,
    fixtures: ["large", "hundred"],
    clients: [NEW_NAMES.map((name, index) => `put hundred/${fileName(index)} large/${name}`).join(";")],
    prepare({ remote }) {
      for (const name of NEW_NAMES) rmSync(join(remote, "large", name), { force: true });
    },
    check(_, { remote }) {
      const files = readdirSync(join(remote, "large")).length;
      if (files !== 100_100) throw new Error(`the folder has ${files} files, not 100,100`);
    },
  },
  {
    name: "put-small",
    title: `put ${SMALL_FILES.toLocaleString("en")} files of 4 KiB`,
    goal: 0.8,
    fixtures: ["small"],
    clients: ["prompt; lcd small; cd out; mput *"],
    check: (_, { remote, local }) => same(join(local, "small"), join(remote, "out")),
  },
  {
    name: "get-small",
    title: `get ${SMALL_FILES.toLocaleString("en")} files of 4 KiB`,
    goal: 0.8,
    fixtures: ["small"],
    clients: ["prompt; lcd out; cd small; mget *"],
    check: (_, { remote, local }) => same(join(remote, "small"), join(local, "out")),
  },
  {
    name: "walk",
    title: `walk ${TREE_FOLDERS.toLocaleString("en")} folders`,
    goal: 0.8,
    fixtures: ["tree"],
    clients: ["recurse; ls tree/*"],
    check: (output) => expectListed(output, TREE_FOLDERS - 40),
  },
  ...streaming("plain", "off", { signing: "Optional" }),
  ...streaming("signed", "sign"),
  ...streaming("encrypted", "encrypt"),
  mixed,
  { ...mixed, name: "mixed-signed", title: "16 clients, mixed work, signed", options: ["--client-protection=sign"] },
];

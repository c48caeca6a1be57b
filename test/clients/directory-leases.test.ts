import * as fs from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { serverForAll } from "../support/fixture.ts";
import { kernelClient } from "../support/kernel-client.ts";
import { alice } from "../support/server.ts";

const OPTIONS = `user=${alice.name},pass=${alice.password}`;
const FILES = 20;

const server = serverForAll({ shares: { share: {}, uncached: { clientCaching: false } } });
const inFolder = (name: string) => server.path("folder", name);
const outside = {
  create: () => fs.writeFileSync(inFolder("new"), "1"),
  write: () => fs.appendFileSync(inFolder("new"), "23"),
  rename: () => fs.renameSync(inFolder("new"), inFolder("newer")),
  delete: () => fs.rmSync(inFolder("newer")),
  replace: () => {
    fs.renameSync(server.path("folder"), server.path("old"));
    fs.mkdirSync(server.path("folder"));
    fs.writeFileSync(inFolder("newest"), "1234");
  },
};

// The guest asks for each change by making a file, and waits for the test to remove it.
const SCRIPT = `
mount_at() { mkdir -p $1; mount -t cifs "//10.0.2.100/$2" $1 -o "ip=10.0.2.100,nosharesock,${OPTIONS},$3"; }
requests() { awk '/^SMBs:/ { sum += $2 } END { print sum }' /proc/fs/cifs/Stats; }
new_files() { ls -l folder | awk '/ new/ { printf "%s=%s ", $9, $5 }'; }

mount_at /plain share nohandlecache
mount_at /signals uncached noac
for place in /mnt /plain /signals; do ls -l $place/folder > /dev/null; done
sleep 2
for place in /mnt /plain; do
  before=$(requests); ls -l $place/folder > /dev/null
  echo "requests $place: $(($(requests) - before))"
done

for change in ${Object.keys(outside).join(" ")}; do
  new_files > /dev/null
  : > /signals/asked/$change
  while ls /signals/asked | grep -q .; do :; done
  echo "$change: $(new_files)"
done

mkdir -p tree/a/b; touch tree/a/b/c; ls -lR tree > /dev/null
touch tree/a/own; echo "own: $(ls tree/a | xargs)"
ls -lR tree /plain/tree > /dev/null; mv /plain/tree /plain/moved
ls -lR moved > /dev/null; mv moved again
ls -lR again > /dev/null; rm -r again
umount /plain /signals
`;

let output: string;
const printed = (name: string) => new RegExp(`^${name}: (.*)$`, "m").exec(output)?.[1].trim();

beforeAll(async () => {
  for (const folder of ["folder", "asked"]) fs.mkdirSync(server.path(folder));
  for (let index = 0; index < FILES; index++) fs.writeFileSync(inFolder(`file${index}`), "");
  const answering = setInterval(() => {
    for (const change of fs.readdirSync(server.path("asked"))) {
      outside[change]();
      fs.rmSync(server.path("asked", change));
    }
  }, 100);
  output = await kernelClient(server.port, server.share, OPTIONS, SCRIPT).finally(() => clearInterval(answering));
}, 400_000);

test("a second ls -l of an unchanged folder sends fewer requests under a lease", () => {
  expect(Number(printed("requests /mnt"))).toBeLessThan(Number(printed("requests /plain")));
});

test("the next ls -l shows what another process has done", () => {
  expect(Object.keys(outside).map(printed)).toEqual(["new=1", "new=3", "newer=3", "", "newest=4"]);
});

test("the client sees its own new file at once", () => {
  expect(printed("own")).toBe("b own");
});

test("folders that are cached can be renamed, also by another client, and deleted", () => {
  expect(fs.readdirSync(server.root).filter((name) => /tree|moved|again/.test(name))).toEqual([]);
});

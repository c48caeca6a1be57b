import { existsSync, readFileSync, statfsSync, statSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { serverForAll } from "../support/fixture.ts";
import { kernelClient } from "../support/kernel-client.ts";
import { alice } from "../support/server.ts";
import { describeTree, MODIFIED, makeTree } from "./tree.ts";

const CSI_OPTIONS = `user=${alice.name},pass=${alice.password},noperm,mfsymlinks,cache=strict,dir_mode=0777,file_mode=0777`;
const OTHER_MOUNTS = ["vers=2.0", "vers=2.1", "vers=3.0", "vers=3.0,seal", "vers=3.1.1,seal"];

// One boot serves every test. Each step prints "name: value".
const SCRIPT = `
mount_again() { mkdir -p /other; mount -t cifs "//10.0.2.100/$1" /other -o "ip=10.0.2.100,iocharset=utf8,nosharesock,${CSI_OPTIONS},$2"; }

echo "listed: $(find source | wc -l)"
echo "bytes: $(($(stat -f -c '%b * %S' .)))"
cp -a source /tmp/tree
mkdir pvc-1
cp -a /tmp/tree pvc-1/

mount_again share/pvc-1 vers=3.1.1
echo first > /other/log; echo second >> /other/log
echo "a long line" > /other/cut; truncate -s 6 /other/cut
echo old > /other/saved; echo new > /other/draft; mv /other/draft /other/saved
ln /other/saved /other/twin
ln -s saved /other/link
echo odd > '/other/what? a:b*'
umount /other

echo "link: $(readlink pvc-1/link) $(cat pvc-1/link)"
echo "odd: $(cd pvc-1; ls what*)"
mv pvc-1 archived-pvc-1
rm -r source

for options in ${OTHER_MOUNTS.join(" ")}; do
  mount_again share $options
  head -c 300000 /tmp/tree/large.bin > /other/$options
  umount /other
  mount_again share $options
  echo "$options: $(md5sum < /other/$options | cut -c1-32)"
  umount /other
done
`;

const server = serverForAll();
let original: Record<string, string>;
let output: string;

const printed = (name: string) => new RegExp(`^${name}: (.*)$`, "m").exec(output)?.[1];
const onVolume = (name: string) => readFileSync(server.path("archived-pvc-1", name), "utf8");

beforeAll(async () => {
  makeTree(server.path("source"));
  original = describeTree(server.path("source"));
  output = await kernelClient(server.port, server.share, CSI_OPTIONS, SCRIPT);
}, 400_000);

test("a tree is listed whole", () => {
  expect(Number(printed("listed"))).toBe(Object.keys(original).length + 1);
});

test("a tree copied out and in, and then archived by a rename, keeps its content and times", () => {
  expect(describeTree(server.path("archived-pvc-1/tree"))).toEqual(original);
  expect(statSync(server.path("archived-pvc-1/tree/large.bin")).mtime).toEqual(MODIFIED);
});

test("a tree is deleted whole", () => {
  expect(existsSync(server.path("source"))).toBe(false);
});

test("a mounted subfolder takes appends, truncation, a rename over a file and a hard link", () => {
  expect(["log", "cut", "saved", "twin"].map(onVolume)).toEqual(["first\nsecond\n", "a long", "new\n", "new\n"]);
  expect(statSync(server.path("archived-pvc-1/twin")).nlink).toBe(2);
});

test("mfsymlinks work", () => {
  expect(printed("link")).toBe("saved new");
});

test("a name that Windows forbids is the same in the mount and on the volume", () => {
  expect(printed("odd")).toBe("what? a:b*");
  expect(onVolume("what? a:b*")).toBe("odd\n");
});

test("the mount has the volume's size", () => {
  const { blocks, bsize } = statfsSync(server.root);
  expect(Number(printed("bytes"))).toBe(blocks * bsize);
});

test.each(OTHER_MOUNTS)("a mount with %s writes and reads", (options) => {
  expect(statSync(server.path(options)).size).toBe(300_000);
  expect(printed(options)).toBe(describeTree(server.root)[options]);
});

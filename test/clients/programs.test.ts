/** Real programs in a mount of the Linux kernel's client, beside another user's files and a program on the volume. */
import { execFileSync } from "node:child_process";
import {
  chmodSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { serverForAll } from "../support/fixture.ts";
import { kernelClient } from "../support/kernel-client.ts";
import { run, until } from "../support/process.ts";
import { giveToAnother } from "../support/root.ts";
import { alice } from "../support/server.ts";
import { describeTree, MODIFIED, makeTree } from "./tree.ts";

const LOGIN = `user=${alice.name},pass=${alice.password}`;
const GUEST_TIMEOUT = 900_000;

/** A script's steps print "name: value". */
const valueIn = (output: string, name: string) => new RegExp(`^${name}: (.*)$`, "m").exec(output)?.[1];

describe("with the default caching", () => {
  const GIT = "git -c user.name=test -c user.email=test@example.com";
  const SCRIPT = `
    export HOME=/tmp
    git config --global safe.directory '*'
    git clone --quiet --no-local origin clone
    cd clone
    for round in 1 2 3; do
      echo $round >> log; mkdir folder$round; echo $round > folder$round/file
      git add --all; ${GIT} commit --quiet --message=$round
    done
    git mv folder1 moved; git rm --quiet -r folder2; ${GIT} commit --quiet --message=moved
    git repack --quiet -a -d
    git gc --quiet --prune=now
    git fsck --full --strict
    echo "unclean: $(git status --porcelain | wc -l)"
    echo "head: $(git rev-parse HEAD)"
    cd ..

    rsync -a source/ /tmp/tree
    echo "first rsync: $(rsync -a --itemize-changes /tmp/tree/ synced | grep -c '^>f')"
    echo 3 > /proc/sys/vm/drop_caches
    echo "second rsync: [$(rsync -a --itemize-changes /tmp/tree/ synced | tr '\\n' ' ')]"

    echo new > /tmp/new; /usr/bin/touch --date=@1000000000 /tmp/new
    /usr/bin/touch touched
    /usr/bin/touch --date=@1100000000 dated
    /usr/bin/cp -p /tmp/new copied
    mkdir /again; mount -t cifs //10.0.2.100/share /again -o ip=10.0.2.100,nosharesock,${LOGIN}
    for name in touched dated copied; do echo "$name: $(stat -c %Y /again/$name)"; done
    umount /again`;

  const server = serverForAll();
  const git = (folder: string, command: string) =>
    execFileSync("sh", ["-c", `${GIT} ${command}`], { cwd: server.path(folder), encoding: "utf8" }).trim();
  let started: number;
  let printed: (name: string) => string;

  beforeAll(async () => {
    for (const name of ["source", "origin"]) {
      makeTree(server.path(name));
      // An emulated machine is slow.
      for (const file of readdirSync(server.path(name, "many")).slice(40)) rmSync(server.path(name, "many", file));
      truncateSync(server.path(name, "large.bin"), 2 ** 20 + 1);
    }
    for (const command of ["init --quiet", "add --all", "commit --quiet --message=first"]) git("origin", command);
    for (const name of ["touched", "dated", "copied"]) {
      writeFileSync(server.path(name), "old content");
      chmodSync(server.path(name), 0o664);
      utimesSync(server.path(name), MODIFIED, MODIFIED);
      giveToAnother(server.path(name));
    }
    started = Date.now();
    const output = await kernelClient(server.port, server.share, LOGIN, SCRIPT);
    printed = (name) => valueIn(output, name);
  }, GUEST_TIMEOUT);

  test("git clones, commits, repacks and passes fsck, and the repository is whole on the volume too", () => {
    expect(printed("unclean")).toBe("0");
    expect(git("clone", "rev-parse HEAD")).toBe(printed("head"));
    expect(git("clone", "log --format=%s")).toBe("moved\n3\n2\n1\nfirst");
    expect(git("clone", "count-objects -v")).toMatch(/^count: 0\n.*^packs: 1$/ms);
    expect(git("clone", "fsck --full --strict --no-progress")).toBe("");
  });

  test("rsync -a copies a tree, and a second time nothing", () => {
    expect(describeTree(server.path("synced"))).toEqual(describeTree(server.path("source")));
    expect(Number(printed("first rsync"))).toBeGreaterThan(0);
    expect(printed("second rsync")).toBe("[]");
  });

  test("touch and cp -p work on another's file, and a new mount sees their times", () => {
    expect(Number(printed("touched"))).toBeGreaterThanOrEqual(Math.floor(started / 1000));
    expect([printed("dated"), printed("copied")]).toEqual(["1100000000", "1000000000"]);
    const contents = ["touched", "dated", "copied"].map((name) => readFileSync(server.path(name), "utf8"));
    expect(contents).toEqual(["old content", "old content", "new\n"]);
  });
});

describe("with clientCaching: false", () => {
  const COMMITS = 500;
  const server = serverForAll({ share: { clientCaching: false } });

  /** Each reads the counter and writes it back, so one that is not alone loses another's. Rows fill pages, so the file grows. */
  const transactions = (who: string, database: string) =>
    `.open ${database}
.timeout 300000
BEGIN IMMEDIATE;
UPDATE counter SET n = n + 1;
INSERT INTO log SELECT n, '${who}', randomblob(1000) FROM counter;
COMMIT;
`;

  test("SQLite in the mount and SQLite on the volume share a database, and no commit is lost", {
    timeout: GUEST_TIMEOUT,
  }, async () => {
    const sqlite = async (input: string) => {
      const { code, output } = await run("sqlite3", ["-bail", "db"], { cwd: server.root, input });
      expect(code, output).toBe(0);
      return output.trim();
    };
    await sqlite("CREATE TABLE counter(n); INSERT INTO counter VALUES (0); CREATE TABLE log(n, who, filler);");
    // Linux's client cannot turn a read lock into a write lock. This VFS takes one write lock, until the file is closed.
    writeFileSync(server.path("guest.sql"), transactions("mount", "file:db?vfs=unix-excl").repeat(COMMITS));
    const script = `
      echo "plain: $(sqlite3 db 'UPDATE counter SET n = -1' 2>&1)"
      cp guest.sql /tmp; touch started
      sqlite3 -bail < /tmp/guest.sql`;
    const guest = kernelClient(server.port, server.share, `${LOGIN},actimeo=0`, script);
    await Promise.race([guest, until("the guest starts", () => existsSync(server.path("started")), GUEST_TIMEOUT)]);

    const local = async () => {
      for (let count = 0; count < COMMITS; count++) await sqlite(transactions("volume", "db"));
    };
    const [output] = await Promise.all([guest, local()]);
    expect(valueIn(output, "plain")).toContain("database is locked");
    expect(await sqlite("PRAGMA integrity_check")).toBe("ok");
    expect(await sqlite("SELECT who, count(*) FROM log GROUP BY who")).toBe(`mount|${COMMITS}\nvolume|${COMMITS}`);
    expect(await sqlite("SELECT count(DISTINCT n), (SELECT n FROM counter) FROM log")).toBe("1000|1000");
    const turns = await sqlite("SELECT count(*) FROM log a JOIN log b ON b.n = a.n + 1 AND b.who != a.who");
    expect(Number(turns), "how often the two took turns").toBeGreaterThan(2);
  });
});

import { Writer } from "../../server/wire/writer.ts";
import { contexts, type Smb2Tree } from "./smb2-client.ts";

/** Sends the AAPL context, which makes the session a Mac's. */
export async function actAsMac(tree: Smb2Tree): Promise<Smb2Tree> {
  await tree.close(
    await tree.create("", { access: 1, contexts: [["AAPL", new Writer().u64(1).u64(7).u64(15).finish()]] }),
  );
  return tree;
}

/** A file's id, which every reply that has one must agree on. */
export async function fileIdOf(tree: Smb2Tree, path: string): Promise<bigint> {
  const slash = path.lastIndexOf("/");
  const name = path.slice(slash + 1);
  const file = await tree.create(path, { access: 0x80, contexts: [contexts.onDiskId()] });
  const ids = new Set([file.contexts.get("QFid").readBigUInt64LE()]);
  for (const [fileClass, at] of [
    [6, 0],
    [18, 64],
    [59, 8],
  ])
    ids.add((await tree.queryInfo(file, fileClass)).readBigUInt64LE(at));
  await tree.close(file);
  for (const [pattern, fileClass, at] of [
    [name, 37, 96],
    [`${name}*`, 37, 96],
    [`${name}*`, 38, 72],
  ] as const) {
    const folder = await tree.create(path.slice(0, Math.max(slash, 0)), { access: 1 });
    ids.add((await tree.queryDirectory(folder, pattern, { fileClass }))[0].readBigUInt64LE(at));
    await tree.close(folder);
  }
  if (ids.size > 1) throw new Error(`${path} has several ids: ${[...ids].join(", ")}`);
  return [...ids][0];
}

/** Whole-file steps with the suite's own client. */
import { Disposition, type Smb2Tree } from "./smb2-client.ts";

const [READ_DATA, DELETE, DELETE_ON_CLOSE] = [1, 0x10000, 0x1000];

async function withFile(tree: Smb2Tree, path: string, options, use) {
  const file = await tree.create(path, options);
  try {
    return await use(file);
  } finally {
    await tree.close(file);
  }
}

export async function putFile(tree: Smb2Tree, path: string, content: Buffer | string) {
  await withFile(tree, path, { disposition: Disposition.OVERWRITE_IF }, (file) => tree.write(file, content));
}

export async function getFile(tree: Smb2Tree, path: string) {
  return String(await withFile(tree, path, { access: READ_DATA }, (file) => tree.read(file)));
}

export async function deleteFile(tree: Smb2Tree, path: string) {
  await tree.close(await tree.create(path, { access: DELETE, options: DELETE_ON_CLOSE }));
}

export async function renameFile(tree: Smb2Tree, from: string, to: string, replace = false) {
  await withFile(tree, from, { access: DELETE }, (file) => tree.rename(file, to, replace));
}

export async function namesIn(tree: Smb2Tree, folder: string) {
  return (await tree.list(folder)).filter((name) => name !== "." && name !== "..").sort();
}

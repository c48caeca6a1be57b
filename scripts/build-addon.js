// Compiles server/native with `cc`. node-gyp is not used, since it downloads headers.
//   node scripts/build-addon.js [OUTPUT FOLDER [CC FLAG...]]
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, renameSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import headers from "node-api-headers";

const root = fileURLToPath(new URL("..", import.meta.url));
const [outputFolder = join(root, "dist/native"), ...flags] = process.argv.slice(2);
const folder = join(root, "server/native");
const files = readdirSync(folder).filter((name) => /\.[ch]$/.test(name));
const addons = { system: files.filter((name) => name !== "cipher.c"), cipher: ["cipher.c"] };
const options = ["-std=gnu11", "-O2", "-Wall", "-Wextra", "-shared", "-fPIC", "-pthread", "-fvisibility=hidden"];

function build(name, inputs) {
  const output = join(outputFolder, `${name}-linux-${process.arch}.node`);
  if (existsSync(output) && inputs.every((input) => statSync(input).mtimeMs < statSync(output).mtimeMs)) return;
  mkdirSync(outputFolder, { recursive: true });
  const compiler = process.env.CC ?? "cc";
  const sources = inputs.filter((input) => input.endsWith(".c"));
  // The pool's threads outlive Node's teardown, so their code has to stay mapped.
  const linking = ["-Wl,-z,nodelete", "-o", `${output}.new`];
  const args = [...options, ...flags, `-I${headers.include_dir}`, ...sources, ...linking];
  const { error, status } = spawnSync(compiler, args, { stdio: "inherit" });
  if (error) {
    console.error(`kubesmb needs a C compiler, and "${compiler}" did not run. Install one (on Debian or Ubuntu:`);
    console.error("`apt install gcc libc6-dev`), or name it in the CC variable, and build again.");
  }
  if (status !== 0) process.exit(1);
  renameSync(`${output}.new`, output);
}

if (process.platform === "linux") {
  for (const [name, inputs] of Object.entries(addons))
    build(
      name,
      inputs.map((input) => join(folder, input)),
    );
} else {
  console.warn("The server needs Linux, so its addon was not built. `kubesmb validate` and `render` work without it.");
}

// Compiles server/native with `cc`. node-gyp is not used, since it downloads headers.
//   node scripts/build-addon.js [OUTPUT [CC FLAG...]]
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, renameSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import headers from "node-api-headers";

const root = fileURLToPath(new URL("..", import.meta.url));
const [output = join(root, `dist/native/kubesmb-linux-${process.arch}.node`), ...flags] = process.argv.slice(2);
const folder = join(root, "server/native");
const inputs = readdirSync(folder)
  .filter((name) => /\.[ch]$/.test(name))
  .map((name) => join(folder, name));

if (process.platform !== "linux") {
  console.warn("The server needs Linux, so its addon was not built. `kubesmb validate` and `render` work without it.");
} else if (!existsSync(output) || inputs.some((input) => statSync(input).mtimeMs >= statSync(output).mtimeMs)) {
  mkdirSync(dirname(output), { recursive: true });
  // As for make, CC may hold arguments too.
  const [compiler, ...prefix] = (process.env.CC?.trim() || "cc").split(/\s+/);
  const sources = inputs.filter((input) => input.endsWith(".c"));
  const options = ["-std=gnu11", "-O2", "-Wall", "-Wextra", "-shared", "-fPIC", "-pthread", "-fvisibility=hidden"];
  // The pool's threads outlive Node's teardown, so their code has to stay mapped.
  const linking = ["-Wl,-z,nodelete", "-o", `${output}.new`];
  const args = [...prefix, ...options, ...flags, `-I${headers.include_dir}`, ...sources, ...linking];
  const { error, status } = spawnSync(compiler, args, { stdio: "inherit" });
  if (status !== 0) {
    const problem = error ? "did not run" : "failed";
    console.error(`kubesmb needs a C compiler with the C library's and Linux's headers, and "${compiler}" ${problem}.`);
    console.error(
      "Install them (on Debian or Ubuntu: `apt install gcc libc6-dev`), or name another in CC, and try again.",
    );
    process.exit(1);
  }
  renameSync(`${output}.new`, output);
}

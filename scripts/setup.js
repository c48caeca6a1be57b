// Makes a fresh clone ready to run: installs the npm packages if they are missing or out of date, then builds.
//   node scripts/setup.js [--server]     --server: refuse a system that the server does not run on
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";

const readPackages = (path) => (existsSync(path) ? JSON.parse(readFileSync(path, "utf8")).packages : {});

function npm(...args) {
  // Standard output is left to the command that the user asked for.
  const { status } = spawnSync(process.execPath, [process.env.npm_execpath, ...args], { stdio: ["ignore", 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

function refuse(message) {
  console.error(message);
  process.exit(1);
}

const { engines } = JSON.parse(readFileSync("package.json", "utf8"));
const oldest = engines.node.replace(">=", "");
const isBefore = (version) => process.versions.node.localeCompare(version, "en", { numeric: true }) < 0;
// From 21 to 22.11 the build tools fail, with errors that name no cause.
if (isBefore(oldest) || (!isBefore("21") && isBefore("22.12"))) {
  refuse(
    `Building kubesmb needs Node ${oldest}, or 22.12 or later, and this is ${process.versions.node}: upgrade Node.`,
  );
}

if (process.argv.includes("--server") && process.platform !== "linux") {
  refuse(`The server needs Linux, and this is ${process.platform}: run it in a container, a virtual machine or WSL 2.`);
}

// npm would link the global package to its temporary clone, and then fail with errors that name no cause.
const { npm_config_global, npm_config_install_links, _PACOTE_NO_PREPARE_: isGitInstall } = process.env;
if (isGitInstall && npm_config_global === "true" && npm_config_install_links !== "true") {
  refuse("To install kubesmb globally from git, run: npm install --global --install-links git+URL");
}

const installed = readPackages("node_modules/.package-lock.json");
const isStale = Object.entries(readPackages("package-lock.json")).some(
  ([path, { version, optional }]) => path !== "" && !optional && installed[path]?.version !== version,
);

// A global install passes its --global down to here.
const here = ["--global=false", "--location=project", `--prefix=${process.cwd()}`];
if (isStale) npm("ci", "--ignore-scripts", "--include=dev", "--no-audit", "--no-fund", "--dry-run=false", ...here);
npm("run", "--silent", "build", ...here);

// What this machine offers the tests, and how a test says that it needs more.
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("../..", import.meta.url));
export const isNative =
  process.env.PYLAUNCH_TEST_FRONT !== "node" && readFileSync(join(root, "dist/py"))[0] !== "#".charCodeAt(0);

/** The command under test. PYLAUNCH_TEST_FRONT is `node`, or `linux-arm64` for that platform's front under qemu. */
export const front =
  process.env.PYLAUNCH_TEST_FRONT === "linux-arm64"
    ? (await import("./qemu.js")).emulatedFront(which("qemu-aarch64-static"))
    : join(root, process.env.PYLAUNCH_TEST_FRONT === "node" ? "dist/py.js" : "dist/py");

export function which(name) {
  return process.env.PATH.split(delimiter)
    .map((folder) => join(folder, name))
    .find(existsSync);
}

function describe(path) {
  const code = "import sys,os,platform; print(os.path.realpath(sys.executable)); print(platform.python_version())";
  const [real, version] = execFileSync(path, ["-c", code], { encoding: "utf8" }).split("\n");
  return { path: real, version, minor: version.split(".").slice(0, 2).join(".") };
}

const peersFolder = join(root, ".work/peers/bin");
export const hasPeers = existsSync(join(root, ".work/peers.json"));
export const peer = (name) => join(peersFolder, name);
export const wheelhouse = join(root, ".work/wheels");

/** The Python that most tests use. The real wheels were downloaded for it. */
export const python = describe(hasPeers ? peer("python") : "python3");

const pyenv = join(process.env.PYENV_ROOT ?? join(homedir(), ".pyenv"), "versions");

/** The real CPythons here, oldest first. */
export const pythons = (existsSync(pyenv) ? readdirSync(pyenv) : [])
  .filter((name) => /^\d+\.\d+\.\d+$/.test(name))
  .sort((a, b) => a.localeCompare(b, "en", { numeric: true }))
  .map((version) => ({
    version,
    minor: version.replace(/\.\d+$/, ""),
    path: realpathSync(join(pyenv, version, "bin/python")),
  }));

export const targets = pythons.filter(({ minor }) => /^3\.([89]|\d\d)/.test(minor));
export const otherPython = targets.findLast(({ minor }) => minor !== python.minor);

/** Skips the test, with the reason, unless the machine has `what`. Under CI a lack is a failure. */
export function need({ skip }, isThere, what) {
  if (isThere) return;
  if (process.env.PYLAUNCH_TEST_STRICT) throw new Error(`this test needs ${what}`);
  skip(`needs ${what}; .ci/run installs it`);
}

/** Debian has neither PowerShell nor Nushell, so `.ci/run` takes them from conda-forge where it can. */
export function needShell({ skip }, name) {
  const installed = join(root, ".work/shells/bin", name);
  return (existsSync(installed) ? installed : which(name)) ?? skip(`needs ${name}`);
}

export const needPeers = (context) => need(context, hasPeers, "pip, uv and real wheels (node scripts/peers.js)");
export const needTwoPythons = ({ skip }) => otherPython || skip("needs a second Python under pyenv");

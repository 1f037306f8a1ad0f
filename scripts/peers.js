// Fills .work/ with what the fuller tests and the benchmark use: peers (pip, uv, …) in a venv, and real wheels.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root, workFolder as work } from "./common.js";

const PEERS = ["pip>=26.1", "uv", "packaging==26.4", "pdm", "hishel<2", "pipx", "pypiserver[passlib]", "jsonschema"];
/** These pin libraries that the others use too, so each has a venv of its own and a link among the peers. */
const SEPARATE_PEERS = ["poetry", "pipenv"];
const WHEELS = [
  ["setuptools", "wheel", "hatchling", "editables", "flit-core", "poetry-core", "pip", "pytest", "colorama"],
  ["ruff", "black", "httpie", "cookiecutter"],
  ["pandas", "httpx[http2]", "rich"],
  ["jupyter"],
];
/** The last that run on Python 3.6. */
const OLD_WHEELS = ["setuptools==59.6.0", "wheel==0.37.1"];

export function installPeers() {
  const done = join(work, "peers.json");
  const wanted = JSON.stringify([PEERS, SEPARATE_PEERS, WHEELS, OLD_WHEELS]);
  if (existsSync(done) && readFileSync(done, "utf8") === wanted) return;
  mkdirSync(work, { recursive: true });
  const run = (program, ...args) => execFileSync(program, args, { stdio: ["ignore", 2, 2] });
  const pip = (...args) => run(join(work, "peers/bin/python"), "-m", "pip", ...args, "-qq");
  run("python3", "-m", "venv", "--clear", join(work, "peers"));
  pip("install", "--upgrade", ...PEERS);
  for (const name of SEPARATE_PEERS) {
    const venv = join(work, `peer-${name}`);
    run("python3", "-m", "venv", "--clear", "--without-pip", venv);
    pip("--python", join(venv, "bin/python"), "install", name);
    symlinkSync(join(venv, "bin", name), join(work, "peers/bin", name));
  }
  for (const set of WHEELS) pip("download", "--only-binary", ":all:", "--dest", join(work, "wheels"), ...set);
  pip("download", "--only-binary", ":all:", "--dest", join(work, "old-wheels"), ...OLD_WHEELS);
  writeFileSync(done, wanted);
}

if (process.argv[1] === join(root, "scripts/peers.js")) installPeers();

// Old interpreters, and packages for them.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { wheelsIn } from "./index-server.js";
import { need, pythons, root } from "./machine.js";
import { sdist, wheel } from "./packages.js";

/** The real Pythons of these minor versions. */
export function needPythons(context, ...minors) {
  const found = minors.map((minor) => pythons.find((python) => python.minor === minor));
  need(context, found.every(Boolean), `Python ${minors.join(", ")} under pyenv`);
  return found;
}

/** The real setuptools and wheel for Python 3.6. */
export function needOldSetuptools(context) {
  const folder = join(root, ".work/old-wheels");
  need(context, existsSync(folder), "an old setuptools (node scripts/peers.js)");
  return wheelsIn(folder);
}

/** The files, as uploaded on that day. */
export const on = (day, ...files) => files.flat().map((file) => ({ ...file, uploaded: `${day}T12:00:00Z` }));

/** A wheel with this platform's tag for a minor version. */
export function wheelFor(minor, name, version, options) {
  const tag = `cp${minor.replace(".", "")}`;
  const abi = /^3\.[567]$/.test(minor) ? `${tag}m` : tag;
  const platform = `linux_${process.arch === "arm64" ? "aarch64" : "x86_64"}`;
  return wheel(name, version, {
    ...options,
    tag: process.platform === "linux" ? `${tag}-${abi}-${platform}` : `${tag}-none-any`,
  });
}

/** A release with source, and with wheels for some minor versions. */
export function compiled(name, version, minors, options) {
  return [sdist(name, version, options), ...minors.map((minor) => wheelFor(minor, name, version, options))];
}

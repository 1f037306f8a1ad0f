import { join } from "node:path";
import { type Host, isFile, upward } from "./host";
import { distrust, isTrusted } from "./trust";

export const STANDARD_PROJECT_FILES = ["pylock.toml", "pyproject.toml"];

/** Every file that can make a folder a project. A lock alone is enough for a container's layer of dependencies. */
export const PROJECT_FILES = STANDARD_PROJECT_FILES.concat([
  "Pipfile",
  "setup.py",
  "setup.cfg",
  "Pipfile.lock",
  "uv.lock",
  "poetry.lock",
  "pdm.lock",
]);

const SETUP_LIMIT = 1024 * 1024;

/** Many programs have a module called setup.py, and many a setup.cfg only configures linters. */
export function isSetupFile(host: Host, folder: string, name: string): boolean {
  const text = host.read(join(folder, name), SETUP_LIMIT);
  const isBesidePyproject = isFile(host, join(folder, "pyproject.toml"));
  if (name === "setup.cfg") {
    return (
      text.includes("[options]") || (text.includes("[metadata]") && (isBesidePyproject || /\nname *[=:]/.test(text)))
    );
  }
  if (isBesidePyproject) return true;
  if (!["setuptools", "distutils", "skbuild"].some((word) => text.includes(word))) return false;
  // A package's own setup.py is a part of the one above it.
  return !isFile(host, join(folder, "__init__.py")) || !isFile(host, join(folder, "..", "setup.py"));
}

/** The file that makes the nearest project, from `folder` upward, or "". Another user's file is never used. */
export function nearestProject(host: Host, folder: string): string {
  for (const parent of upward(folder)) {
    const found = PROJECT_FILES.filter(
      (name) => isFile(host, join(parent, name)) && (!name.startsWith("setup.") || isSetupFile(host, parent, name)),
    );
    const first = found.at(0) ?? "";
    const untrusted = found.find((name) => !isTrusted(host, join(parent, name))) ?? "";
    if (untrusted === "" && first !== "") return join(parent, first);
    if (STANDARD_PROJECT_FILES.includes(first)) throw distrust(join(parent, untrusted), parent, "");
    if (untrusted !== "") host.trace(`passed over ${join(parent, untrusted)}: another user owns it`);
  }
  return "";
}

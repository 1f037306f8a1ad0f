import { join } from "node:path";
import type { Interpreter } from "../interpreters/probe";
import { type Host, isWindows } from "../locate/host";
import { venvPython, venvScripts } from "../locate/venv";
import { slashedPath } from "../system/files";

/** Where things are in a venv. */
export interface Layout {
  interpreter: Interpreter;
  /** Where it is now. */
  root: string;
  scripts: string;
  sitePackages: string;
  /** Where it will be used, which is what its scripts name. It differs from `root` while the venv is being made. */
  prefix: string;
  python: string;
}

export function layoutOf(host: Host, prefix: string, interpreter: Interpreter, root = prefix): Layout {
  const { major, minor } = interpreter.platform;
  const library = `${interpreter.implementation === "pypy" ? "pypy" : "python"}${major}.${minor}${interpreter.freeThreaded ? "t" : ""}`;
  const sitePackages = isWindows(host)
    ? join(root, "Lib", "site-packages")
    : join(root, "lib", library, "site-packages");
  return {
    interpreter,
    root,
    scripts: venvScripts(host, root),
    sitePackages,
    prefix,
    python: venvPython(host, prefix),
  };
}

/** The way from one folder to another, with `/` after each part. */
export function folderBelow(base: string, folder: string): string {
  const way = slashedPath(base, folder);
  return way && `${way}/`;
}

const COMMAND = /(python|pypy|graalpy)w?(\d(\.\d+)?t?)?(\.exe)?|(de)?activate(\.(bat|csh|fish|nu|ps1))?/;
const VENVS_OWN = new RegExp(`^(pyvenv\\.cfg|\\.pylaunch.*|(bin|scripts)/(${COMMAND.source}))(/|$)`, "i");

/** Whether a path below the venv's root, with `/` between its parts, is the venv's own and so no package's. */
export function isVenvsOwn(path: string): boolean {
  return VENVS_OWN.test(path);
}

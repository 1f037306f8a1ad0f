import { mkdirSync, rmdirSync } from "node:fs";
import { basename, dirname, join, relative, sep } from "node:path";
import { PyError } from "../base/error";
import type { Interpreter } from "../interpreters/probe";
import { type Host, isWindows } from "../locate/host";
import { isVenv, venvPython, venvScripts } from "../locate/venv";
import { rename } from "../system/files";
import { withScratch } from "../system/scratch";
import { createVenv } from "./create";
import { listedFiles, packagesOfVenv, sitePackagesOf } from "./installed";
import { isVenvsOwn, type Layout, layoutOf } from "./layout";

/** What the makers of venvs put there, below the root, besides the interpreter and the activation scripts. */
const USUAL =
  /^(\.gitignore|\.lock|\.DS_Store|CACHEDIR\.TAG|pip\.(conf|ini)|lib64|include|share|etc|lib\/((python|pypy)[\d.]+t?|site-packages)|(bin|scripts)\/(__pycache__|activate.*|pip[\d.]*(\.exe)?|pydoc.*|\u{1d70b}thon|.*\.dll))$/iu;

/** Refuses to replace a folder unless it can be shown to be a venv and nothing more. */
export function requireReplaceable(host: Host, prefix: string): void {
  const entries = host.list(prefix, "");
  if (host.stat(prefix).kind === "absent" || (host.stat(prefix).kind === "folder" && entries.length === 0)) return;
  const hint = "nothing was changed; move it away yourself, or choose another folder";
  const hasParts = host.linkOwner(venvPython(host, prefix)) >= 0 || sitePackagesOf(host, prefix).length > 0;
  if (!isVenv(host, prefix) || !hasParts) throw new PyError(`${prefix} exists, and is not a venv`, hint);
  const below = (path: string) => relative(prefix, path).split(sep);
  const owned = new Set(
    packagesOfVenv(host, prefix)
      .flatMap(({ path }) => [...listedFiles(host, path).keys()].map(below))
      .flatMap(([first, second]) => [first, `${first}/${second}`]),
  );
  const opened = [isWindows(host) ? "Lib" : "lib", basename(venvScripts(host, prefix))];
  const foreign = entries
    .flatMap((name) =>
      opened.includes(name) ? host.list(join(prefix, name), "").map((inner) => `${name}/${inner}`) : name,
    )
    .filter((path) => !USUAL.test(path) && !isVenvsOwn(path) && !owned.has(path));
  if (foreign.length > 0) {
    throw new PyError(`${prefix} holds files that are no part of a venv: ${foreign.slice(0, 5).join(", ")}`, hint);
  }
}

/** Makes a venv out of sight, has `fill` install into it, and only then puts it at `prefix`, in place of any old one. */
export async function buildVenv(
  host: Host,
  prefix: string,
  interpreter: Interpreter,
  fill: (layout: Layout) => Promise<void> | void,
): Promise<Layout> {
  requireReplaceable(host, prefix);
  const place = host.real(prefix);
  const isMountPoint =
    host.stat(place).kind === "folder" && host.stat(place).device !== host.stat(dirname(place)).device;
  // A mounted folder, as containers have for `.venv`, cannot be renamed, so its entries are.
  await withScratch(isMountPoint || place === host.cwd ? place : dirname(place), async (scratch) => {
    const layout = layoutOf(host, prefix, interpreter, join(scratch, "new"));
    createVenv(host, layout);
    await fill(layout);
    const old = join(scratch, "old");
    if (dirname(scratch) === place) {
      mkdirSync(old);
      for (const name of host.list(place, ""))
        if (name !== basename(scratch)) rename(join(place, name), join(old, name));
      const names = host.list(layout.root, "").sort((a, b) => +(a === "pyvenv.cfg") - +(b === "pyvenv.cfg"));
      for (const name of names) rename(join(layout.root, name), join(place, name));
      return rmdirSync(layout.root);
    }
    if (host.linkOwner(place) >= 0) rename(place, old);
    rename(layout.root, place);
  });
  return layoutOf(host, prefix, interpreter);
}

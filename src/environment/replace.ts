import { mkdirSync, rmdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { PyError } from "../base/error";
import type { Interpreter } from "../interpreters/probe";
import type { Host } from "../locate/host";
import { isVenv, venvPython } from "../locate/venv";
import { rename, slashedPath } from "../system/files";
import { withScratch } from "../system/scratch";
import { createVenv } from "./create";
import { listedFiles, packagesOfVenv, sitePackagesOf } from "./installed";
import { isVenvsOwn, type Layout, layoutOf } from "./layout";

/** What the makers of venvs put there, below the root, besides the interpreter and the activation scripts. */
const USUAL =
  /^(\.gitignore|\.lock|\.Python|CACHEDIR\.TAG|pip\.(conf|ini)|pip-selfcheck\.json|lib64|include|share|etc|lib\/((python|pypy)[\d.]+t?|site-packages)|(bin|scripts)\/(__pycache__|activate.*|pip[\d.]*(\.exe)?|pydoc.*|pythonw?_d\.exe|venvw?launchert?\.exe|\u{1d70b}thon|.*\.(dll|pyd|pdb)))$/iu;
/** What Windows' Explorer leaves in any folder. */
const EXPLORERS = /(^|\/)(desktop\.ini|thumbs\.db)$/i;

/** Refuses to replace a folder unless it can be shown to be a venv and nothing more. It may be another system's. */
export function requireReplaceable(host: Host, prefix: string): void {
  const entries = host.list(prefix, "");
  if (host.stat(prefix).kind === "absent" || (host.stat(prefix).kind === "folder" && entries.length === 0)) return;
  const hint = "nothing was changed; move it away yourself, or choose another folder";
  const systems = ["linux", "win32"].map((platform) => ({ ...host, platform }));
  const hasParts = (system: Host) =>
    host.linkOwner(venvPython(system, prefix)) >= 0 || sitePackagesOf(system, prefix).length > 0;
  if (!isVenv(host, prefix) || !systems.some(hasParts)) throw new PyError(`${prefix} exists, and is not a venv`, hint);
  // A RECORD from Windows may have backslashes, and its own spelling of `Scripts`.
  const below = (path: string) => slashedPath(prefix, path.replaceAll("\\", "/")).toLowerCase().split("/");
  const owned = new Set(
    systems
      .flatMap((system) => packagesOfVenv(system, prefix))
      .flatMap(({ path }) => [...listedFiles(host, path).keys()].map(below))
      .flatMap(([first, second]) => [first, `${first}/${second}`]),
  );
  const foreign = entries
    .flatMap((name) =>
      /^(lib|bin|scripts)$/i.test(name) ? host.list(join(prefix, name), "").map((inner) => `${name}/${inner}`) : name,
    )
    .filter(
      (path) => !USUAL.test(path) && !EXPLORERS.test(path) && !isVenvsOwn(path) && !owned.has(path.toLowerCase()),
    );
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

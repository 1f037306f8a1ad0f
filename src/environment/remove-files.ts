import { lstatSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { type Host, SMALL_FILE } from "../locate/host";
import { isInside, slashedPath } from "../system/files";
import { memo } from "../system/memo";
import { isVenvsOwn, type Layout } from "./layout";
import type { Transaction } from "./transaction";

/**
 * Takes a package's files out of the venv, with their bytecode and the folders that this empties, since an empty
 * folder would still import. A RECORD can name any path, so only plain files that are really inside the venv go.
 */
export function removeFiles(host: Host, layout: Layout, files: string[], transaction: Transaction): void {
  const inside = new Map<string, boolean>();
  const compiled = new Map<string, string[]>();
  const remove = (path: string) => {
    const folder = dirname(path);
    if (!memo(inside, folder, () => transaction.contains(folder))) return;
    if (lstatSync(path, { throwIfNoEntry: false })?.isDirectory() === false) transaction.setAside(path);
  };
  for (const path of files) {
    if (!isInside(layout.sitePackages, path) && isVenvsOwn(slashedPath(layout.root, path))) continue;
    remove(path);
    if (!path.endsWith(".py")) continue;
    const cache = join(dirname(path), "__pycache__");
    const stem = `${basename(path, ".py")}.`;
    for (const name of memo(compiled, cache, () => host.list(cache, "")))
      if (name.startsWith(stem)) remove(join(cache, name));
    remove(`${path}c`);
  }
  const permanent = [layout.root, layout.scripts, layout.sitePackages, join(layout.sitePackages, "__pycache__")];
  const deepestFirst = [...new Set([...inside.keys(), ...compiled.keys()])].sort((a, b) => b.length - a.length);
  for (let folder of deepestFirst) {
    while (!permanent.includes(folder) && transaction.contains(folder) && transaction.removeIfEmpty(folder))
      folder = dirname(folder);
  }
}

/** `setup.py develop`, which older pips use for `-e`, also put the project's folder into easy-install.pth. */
export function removeDevelopEntry(host: Host, eggLink: string, transaction: Transaction): void {
  const [project] = host.read(eggLink, SMALL_FILE).split("\n");
  const file = join(dirname(eggLink), "easy-install.pth");
  const lines = host.read(file, SMALL_FILE).split("\n");
  if (!lines.includes(project ?? "")) return;
  const shorter = join(transaction.work, basename(file));
  writeFileSync(shorter, lines.filter((line) => line !== project).join("\n"));
  transaction.setAside(file);
  transaction.move(shorter, file);
}

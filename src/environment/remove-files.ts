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
  const own = files.filter(
    (path) => isInside(layout.sitePackages, path) || !isVenvsOwn(slashedPath(layout.root, path)),
  );
  for (const path of new Set([...own, ...bytecodeOf(host, own)])) {
    const folder = dirname(path);
    if (!memo(inside, folder, () => transaction.contains(folder))) continue;
    if (lstatSync(path, { throwIfNoEntry: false })?.isDirectory() === false) transaction.setAside(path);
  }
  const permanent = [layout.root, layout.scripts, layout.sitePackages, join(layout.sitePackages, "__pycache__")];
  const deepestFirst = [...inside.keys()]
    .flatMap((folder) => [folder, join(folder, "__pycache__")])
    .sort((a, b) => b.length - a.length);
  for (let folder of deepestFirst) {
    while (!permanent.includes(folder) && transaction.contains(folder) && transaction.removeIfEmpty(folder))
      folder = dirname(folder);
  }
}

/** Where the bytecode of the `.py` files among these may be, for any Python. */
export function bytecodeOf(host: Host, files: string[]): string[] {
  const listings = new Map<string, string[]>();
  return files
    .filter((path) => path.endsWith(".py"))
    .flatMap((path) => {
      const cache = join(dirname(path), "__pycache__");
      const stem = `${basename(path, ".py")}.`;
      const names = memo(listings, cache, () => host.list(cache, "")).filter((name) => name.startsWith(stem));
      return [...names.map((name) => join(cache, name)), `${path}c`];
    });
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

import { existsSync, mkdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { Host } from "../locate/host";
import type { Name } from "../standards/name";
import { makeFolder, pathKeyIn, rename, slashedPath, unique } from "../system/files";
import { once } from "../system/memo";
import { discardTree, SCRATCH } from "../system/remove";
import { clearAbandonedScratch, withScratch } from "../system/scratch";
import { type Installed, listedFiles, readInstalled } from "./installed";
import type { Layout } from "./layout";
import type { PreparedWheel } from "./prepare-wheel";
import { bytecodeOf, removeDevelopEntry, removeFiles } from "./remove-files";
import { stage } from "./stage";
import { Transaction } from "./transaction";

export interface FileChanges {
  remove: Installed[];
  add: PreparedWheel[];
  keep: Installed[];
}

const WORK = `${SCRATCH}sync`;

/** Which of the packages owns each file. Where two list one, the later name wins, in whatever order they came. */
function ownersOf(host: Host, layout: Layout, packages: Installed[]): (file: string) => Name | undefined {
  const key = pathKeyIn(layout.sitePackages);
  const sorted = packages.toSorted((a, b) => (a.name < b.name ? -1 : 1));
  const owners = new Map(
    sorted.flatMap(({ name, path }) => [...listedFiles(host, path).keys()].map((file) => [key(file), name])),
  );
  return (file) => owners.get(key(file));
}

/**
 * The kept packages that share a file with a removed one whose version of it is in place, and so need theirs back. That
 * goes for its spelling too: Python imports no `crypt` from `Crypt/`, even on a disk that ignores case.
 */
export function overshadowed(host: Host, remove: Installed[], keep: Installed[]): Installed[] {
  if (!remove[0]) return [];
  const key = pathKeyIn(dirname(remove[0].path));
  const going = new Map(remove.flatMap(({ path }) => [...listedFiles(host, path)]));
  const places = new Set([...going.keys()].map(key));
  const differs = ([file, hash]: [string, string]) => hash !== "" && places.has(key(file)) && going.get(file) !== hash;
  return keep.filter(({ path }) => [...listedFiles(host, path)].some(differs));
}

/** Applies all of the changes, or none. The caller holds the venv's mutex. */
export function applyChanges(host: Host, layout: Layout, changes: FileChanges): Promise<void> {
  return withScratch(layout.root, async (staged) =>
    commit(host, layout, changes, staged, await stage(layout, staged, changes.add)),
  );
}

/**
 * A `.dist-info` leaves first and arrives last, and waits in the work folder meanwhile. So a package is not installed
 * unless it is whole, and what a killed sync left can be found.
 */
function commit(
  host: Host,
  layout: Layout,
  { remove, add, keep }: FileChanges,
  staged: string,
  stagedOwner: (path: string) => Name | undefined,
): void {
  const work = join(layout.root, WORK);
  for (const part of ["adding", "removing"]) makeFolder(join(work, part));
  const transaction = new Transaction(layout.root, work);
  const owners = once(() => ownersOf(host, layout, keep));
  const keptOwner = (file: string) => owners()(file);
  const below = (path: string) => slashedPath(layout.root, path);
  try {
    for (const { path } of remove) {
      const files = [...listedFiles(host, path).keys()].filter((file) => !keptOwner(file));
      if (path.endsWith(".egg-link")) removeDevelopEntry(host, path, transaction);
      transaction.move(path, join(work, "removing", basename(path)));
      removeFiles(host, layout, files, transaction);
    }
    const distInfos = add.map(({ wheel }) => wheel.distInfo);
    const library = join(staged, below(layout.sitePackages));
    for (const name of distInfos) transaction.move(join(library, name), join(work, "adding", name));
    const contested: string[] = [];
    transaction.merge(staged, layout.root, (file) => {
      contested.push(file);
      return (keptOwner(file) ?? "") > (stagedOwner(below(file)) ?? "");
    });
    // Two packages' versions of a module can agree in size and time, which is all that Python checks of its bytecode.
    removeFiles(host, layout, bytecodeOf(host, contested), transaction);
    transaction.merge(join(work, "adding"), layout.sitePackages, () => false);
  } catch (error) {
    transaction.rollBack();
    throw error;
  } finally {
    discardWork(layout);
  }
}

/** Under another name first, so that a half-deleted folder is never taken for an unfinished sync. */
function discardWork(layout: Layout): void {
  const done = join(layout.root, `${WORK}-${unique()}`);
  try {
    rename(join(layout.root, WORK), done);
    discardTree(done);
  } catch {
    discardTree(join(layout.root, WORK));
  }
}

/** Clears away the files of packages that a killed sync had half added or half removed. The next sync adds them again. */
export function recoverFromKill(host: Host, layout: Layout): void {
  clearAbandonedScratch(layout.root);
  for (const name of host.list(layout.root, `${WORK}-`)) discardTree(join(layout.root, name));
  const work = join(layout.root, WORK);
  if (!existsSync(work)) return;
  const ownerOf = ownersOf(host, layout, readInstalled(host, layout.sitePackages));
  const folders = ["adding", "removing"].flatMap((part) =>
    host.list(join(work, part), "").map((name) => join(work, part, name)),
  );
  const files = folders.flatMap((folder) => [...listedFiles(host, folder, layout.sitePackages).keys()]);
  const aside = join(work, unique());
  mkdirSync(aside);
  removeFiles(
    host,
    layout,
    files.filter((file) => !ownerOf(file)),
    new Transaction(layout.root, aside),
  );
  discardWork(layout);
}

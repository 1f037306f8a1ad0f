// Lays out new packages in a folder shaped like the venv, so that a few renames can bring them in.
import { writeFileSync } from "node:fs";
import type { Name } from "../standards/name";
import { linkAll } from "../store/bulk";
import { createFile } from "../store/link";
import { topOf } from "../store/tree";
import { pathKeyIn } from "../system/files";
import { memo } from "../system/memo";
import { folderBelow, type Layout } from "./layout";
import type { PreparedWheel } from "./prepare-wheel";

/** The package that each path is from. Of two packages with one file the later name wins, and in a wheel the later entry. */
class Owners {
  private readonly owners = new Map<string, Name>();
  private readonly contested = new Set<string>();

  constructor(private readonly key: (path: string) => string) {}

  of(path: string): Name | undefined {
    return this.owners.get(this.key(path));
  }

  /** Winners must come first. False if the path is taken, or is the bytecode of a module that lost. */
  claim(path: string, name: Name): boolean {
    const key = this.key(path);
    if (this.owners.has(key)) {
      this.contested.add(key);
      return false;
    }
    if (this.contested.size > 0 && this.contested.has(key.replace(/__pycache__\/([^/]*)\.[^./]+\.pyc$/, "$1.py")))
      return false;
    this.owners.set(key, name);
    return true;
  }
}

/** What the files of a wheel that are in no tree bring into `library`, which is site-packages with a slash. */
export function otherTops({ links, written }: PreparedWheel, library: string): string[] {
  const linked = links.flatMap(({ to, paths, tree }) => (tree ? [] : paths.map((path) => to + path)));
  const paths = [...linked, ...written.map(({ path }) => path)].filter((path) => path.startsWith(library));
  return [...new Set(paths.map((path) => topOf(path.slice(library.length))))];
}

export function treeTops({ links }: PreparedWheel): string[] {
  return [...new Set(links.flatMap(({ tree }) => tree?.tops ?? []))];
}

/** What is left of each wheel once every path has one owner, and a way to tell which package a path is from. */
export function settleOwners(layout: Layout, wheels: PreparedWheel[]) {
  const key = pathKeyIn(layout.sitePackages);
  const library = folderBelow(layout.root, layout.sitePackages);
  const claims = new Map<string, Name[]>();
  for (const wheel of wheels)
    for (const top of [...treeTops(wheel), ...otherTops(wheel, library)])
      memo(claims, key(top), () => []).push(wheel.name);
  const hasTwins = (paths: string[]) =>
    key("A") !== "A" && new Set(key(paths.join("\0")).split("\0")).size < paths.length;
  const owners = new Owners(key);
  const settled = wheels
    .toSorted((a, b) => (a.name < b.name ? 1 : -1))
    .map((wheel): PreparedWheel => {
      const isOwn = (path: string) => owners.claim(path, wheel.name);
      // Most packages have their folders to themselves, and then no file in them needs a look.
      const isAlone = treeTops(wheel).every((top) => claims.get(key(top))?.length === 1);
      const written = wheel.written.filter(({ path }) => isOwn(path));
      const links = wheel.links.map((group) => {
        if (group.tree && isAlone && !hasTwins(group.paths)) return group;
        const own = group.paths.toReversed().filter((path) => isOwn(group.to + path));
        return own.length === group.paths.length ? group : { ...group, paths: own.reverse(), tree: undefined };
      });
      return { ...wheel, written, links };
    });
  const ownerOf = (path: string) => owners.of(path) ?? claims.get(key(topOf(path.slice(library.length))))?.[0];
  return { settled, ownerOf };
}

/** Returns a way to tell which package a staged file is from. */
export async function stage(
  layout: Layout,
  root: string,
  wheels: PreparedWheel[],
): Promise<(path: string) => Name | undefined> {
  const { settled, ownerOf } = settleOwners(layout, wheels);
  const folders = new Set<string>();
  for (const { path, content, mode } of settled.flatMap(({ written }) => written))
    createFile(root, path, folders, (target) => writeFileSync(target, content, { flag: "wx", mode }));
  await linkAll(
    root,
    settled.flatMap(({ links }) => links),
  );
  return ownerOf;
}

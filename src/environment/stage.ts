// Lays out new packages in a folder shaped like the venv, so that a few renames can bring them in.
import { writeFileSync } from "node:fs";
import type { Name } from "../standards/name";
import { linkAll } from "../store/bulk";
import { createFile } from "../store/link";
import { pathKeyIn } from "../system/files";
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

/** What is left of each wheel once every path has one owner, and a way to tell which package a path is from. */
export function settleOwners(root: string, wheels: PreparedWheel[]) {
  const owners = new Owners(pathKeyIn(root));
  const settled = wheels
    .toSorted((a, b) => (a.name < b.name ? 1 : -1))
    .map((wheel): PreparedWheel => {
      const isOwn = (path: string) => owners.claim(path, wheel.name);
      const written = wheel.written.filter(({ path }) => isOwn(path));
      const links = wheel.links.map((group) => {
        const own = group.paths.toReversed().filter((path) => isOwn(group.to + path));
        return own.length === group.paths.length ? group : { ...group, paths: own.reverse() };
      });
      return { ...wheel, written, links };
    });
  return { settled, ownerOf: (path: string) => owners.of(path) };
}

/** Returns a way to tell which package a staged file is from. */
export async function stage(root: string, wheels: PreparedWheel[]): Promise<(path: string) => Name | undefined> {
  const { settled, ownerOf } = settleOwners(root, wheels);
  const folders = new Set<string>();
  for (const { path, content, mode } of settled.flatMap(({ written }) => written))
    createFile(root, path, folders, (target) => writeFileSync(target, content, { flag: "wx", mode }));
  await linkAll(
    root,
    settled.flatMap(({ links }) => links),
  );
  return ownerOf;
}

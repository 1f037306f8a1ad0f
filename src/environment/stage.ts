// Lays out new packages in a folder shaped like the venv, so that a few renames can bring them in.
import { writeFileSync } from "node:fs";
import type { Name } from "../standards/name";
import { createFile, type LinkJob } from "../store/link";
import { pathKeyIn } from "../system/files";
import type { NewFile, PreparedWheel } from "./prepare-wheel";

const FILES_PER_JOB = 500;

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

/** Returns a way to tell which package a staged file is from. */
export async function stage(root: string, wheels: PreparedWheel[]): Promise<(path: string) => Name | undefined> {
  const { linkingCost, shareAll } = await import("../store/pool");
  const owners = new Owners(pathKeyIn(root));
  const jobs: { job: LinkJob; cost: number }[] = [];
  const folders = new Set<string>();
  const files: NewFile[] = [];
  for (const { name, links, written } of wheels.toSorted((a, b) => (a.name < b.name ? 1 : -1))) {
    files.push(...written.filter(({ path }) => owners.claim(path, name)));
    for (const group of links) {
      const own = group.paths
        .toReversed()
        .filter((path) => owners.claim(group.to + path, name))
        .reverse();
      for (let at = 0; at < own.length; at += FILES_PER_JOB) {
        const paths = own.slice(at, at + FILES_PER_JOB);
        jobs.push({ job: { ...group, root, paths }, cost: linkingCost(paths.length) });
      }
    }
  }
  const linking = shareAll("link", jobs);
  try {
    for (const { path, content, mode } of files)
      createFile(root, path, folders, (target) => writeFileSync(target, content, { flag: "wx", mode }));
  } finally {
    await linking;
  }
  return (path) => owners.of(path);
}

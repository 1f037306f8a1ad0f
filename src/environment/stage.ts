// Lays out new packages in a folder shaped like the venv, so that a few renames can bring them in.
import { writeFileSync } from "node:fs";
import type { Name } from "../standards/name";
import { createFile, type LinkJob } from "../store/link";
import type { NewFile, PreparedWheel } from "./prepare-wheel";

const FILES_PER_JOB = 500;

/** Returns the package that each file is from, by its path. Where two have one file, the later name wins. */
export async function stage(root: string, wheels: PreparedWheel[]): Promise<Map<string, Name>> {
  const { linkingCost, shareAll } = await import("../store/pool");
  const owners = new Map<string, Name>();
  const jobs: { job: LinkJob; cost: number }[] = [];
  const folders = new Set<string>();
  const files: NewFile[] = [];
  for (const { name, wheel, links, written } of wheels.toSorted((a, b) => (a.name < b.name ? 1 : -1))) {
    const claim = (path: string) => !owners.has(path) && !!owners.set(path, name);
    files.push(...written.filter(({ path }) => claim(path)));
    for (const { from, to, paths } of links) {
      const own = paths.filter((path) => claim(to + path));
      for (let at = 0; at < own.length; at += FILES_PER_JOB) {
        const some = own.slice(at, at + FILES_PER_JOB);
        jobs.push({ job: { root, from, to, paths: some, modified: wheel.modified }, cost: linkingCost(some.length) });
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
  return owners;
}

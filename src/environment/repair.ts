// Installed files that are not as they should be.
import { chmodSync, copyFileSync, existsSync, lstatSync, utimesSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { type Host, isDesktopLitter } from "../locate/host";
import { hashOfFile, ordinaryMode } from "../store/file-facts";
import { isInside, pathKeyIn, removeFile, rename } from "../system/files";
import { once } from "../system/memo";
import { attempt, WINDOWS } from "../system/node-host";
import { SCRATCH } from "../system/remove";
import { type Installed, listedFiles } from "./installed";
import type { Layout } from "./layout";

const RECORD_LIMIT = 64 << 20;
/** Larger files are compiled code, whose dates nothing compares. */
const COPY_LIMIT = 4 << 20;

/** The packages of which a file is gone or differs from RECORD. Where several list a file, any one's version is right. */
export function damagedPackages(host: Host, installed: Installed[]): Installed[] {
  if (!installed[0]) return [];
  const key = pathKeyIn(dirname(installed[0].path));
  const records = installed.map(({ path }) => listedFiles(host, path));
  const versions = once(() => new Set(records.flatMap((all) => [...all].map(([file, hash]) => key(file) + hash))));
  const isRight = ([file, recorded]: [string, string]) => {
    if (file.endsWith(".pyc")) return true;
    if (!recorded.startsWith("sha256=")) return existsSync(file);
    const found = attempt(() => hashOfFile(file), "");
    return found === recorded.replace(/=+$/, "") || (found !== "" && versions().has(key(file) + found));
  };
  const isWhole = ({ path }: Installed, record = new Map<string, string>()) =>
    !path.endsWith(".dist-info") || (record.size > 0 && [...record].every(isRight));
  return installed.filter((each, at) => !isWhole(each, records[at]));
}

/**
 * The packages that have lost a whole folder or module of site-packages. This is quick enough for every sync: it reads
 * nothing unless site-packages has changed since a `.dist-info` last arrived there.
 */
export function incompletePackages(host: Host, { sitePackages }: Layout, installed: Installed[]): Installed[] {
  const { modified } = host.stat(sitePackages);
  if (installed.some(({ path }) => host.stat(path).changed >= modified)) return [];
  const present = new Set(host.list(sitePackages, "").map((name) => name.toLowerCase()));
  const isLost = (name: string) =>
    !present.has(name.toLowerCase()) && !isDesktopLitter(name) && !/^(\.\.?|__pycache__|.*\.pyc)$/.test(name);
  return installed.filter(({ path }) => {
    const names = host.read(join(path, "RECORD"), RECORD_LIMIT).match(/^[^/\\,:"\n]+(?=[/\\,])/gm);
    return [...new Set(names)].some(isLost);
  });
}

/**
 * Version 0.1 installed files read-only, and dated them up to a day back; only RECORD and the like were ordinary. Each
 * such file is replaced by an ordinary copy, which leaves the store and other venvs alone.
 */
export function migrateFiles(host: Host, layout: Layout): void {
  const modeOf = (path: string) => lstatSync(path, { throwIfNoEntry: false })?.mode ?? 0o200;
  const copy = join(layout.root, `${SCRATCH}copy`);
  const inside = host.real(layout.root) + sep;
  const migrateFile = (file: string, installedAt: Date) => {
    const found = lstatSync(file, { throwIfNoEntry: false });
    if (!found?.isFile() || found.mode & 0o200 || !isInside(inside, host.real(file))) return;
    const mode = ordinaryMode(!!(found.mode & 0o100));
    if (found.size > COPY_LIMIT) return chmodSync(file, mode);
    removeFile(copy);
    copyFileSync(file, copy);
    chmodSync(copy, mode);
    utimesSync(copy, installedAt, installedAt);
    rename(copy, file);
  };
  for (const name of WINDOWS ? [] : host.list(layout.sitePackages, "")) {
    if (!name.endsWith(".dist-info")) continue;
    const path = layout.sitePackages + sep + name;
    const [metadata, record] = [`${path}${sep}METADATA`, `${path}${sep}RECORD`];
    if (modeOf(metadata) & 0o200 || !(modeOf(record) & 0o200)) continue;
    if (host.read(join(path, "INSTALLER"), 100) !== "pylaunch\n") continue;
    // METADATA marks the package as still to do, so it goes last. A venv that cannot be written works as it is.
    const files = [...listedFiles(host, path).keys()].filter((file) => file !== metadata);
    attempt(() => {
      const installedAt = lstatSync(record).mtime;
      for (const file of [...files, metadata]) migrateFile(file, installedAt);
    }, undefined);
  }
}

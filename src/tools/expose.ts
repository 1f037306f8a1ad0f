// Puts a tool's commands and man pages where the shell finds them, and only ever takes away its own.

import { lstatSync, readFileSync } from "node:fs";
import { basename, dirname, join, sep } from "node:path";
import { PyError } from "../base/error";
import { commandsOf, type Installed, listedFiles } from "../environment/installed";
import type { Layout } from "../environment/layout";
import { type Host, isWindows } from "../locate/host";
import { commandsFolder, dataPath } from "../locate/places";
import type { Name } from "../standards/name";
import { linkAtomically, linksInto, removeFile, rename, slashedPath, unique, writeAtomically } from "../system/files";
import { attempt } from "../system/node-host";
import { currentLink, type Receipt, type Tool, toolFolder } from "./receipt";

export function exposures(host: Host, layout: Layout, installed: Installed): Receipt["exposed"] {
  const below = (path: string) => slashedPath(layout.root, path);
  const commands = commandsOf(host, installed, layout.scripts).map((name) => [
    join(commandsFolder(host), name),
    below(join(layout.scripts, name)),
  ]);
  const pages = [...listedFiles(host, installed.path).keys()]
    .map(below)
    .filter((path) => /^share\/man\/man\w+\/[^/]+$/.test(path));
  // `man` looks in ../share/man of each folder on PATH.
  return Object.fromEntries([
    ...commands,
    ...(isWindows(host) ? [] : pages.map((path) => [join(dirname(commandsFolder(host)), path), path])),
  ]);
}

/** Whether the file at `path` leads into `folder`: as a link, or on Windows as a launcher that names its Python. */
function leadsInto(host: Host, path: string, folder: string): boolean {
  if (isWindows(host))
    return attempt(() => readFileSync(path).includes(folder + sep), false) || isCopyFrom(host, path, folder);
  return linksInto(path, folder);
}

/** A compiled command, such as ruff's, names no Python. It is ours if one of the tool's venvs has the same file. */
function isCopyFrom(host: Host, path: string, folder: string): boolean {
  const originals = host.list(folder, "env-").map((venv) => join(folder, venv, "Scripts", basename(path)));
  return originals.some((original) => attempt(() => readFileSync(original).equals(readFileSync(path)), false));
}

export function isExposed(host: Host, name: Name, path: string): boolean {
  return leadsInto(host, path, toolFolder(host, name));
}

export function refuseForeign(host: Host, { name, exposed }: Receipt, force: boolean): void {
  for (const path of Object.keys(exposed)) {
    const existing = lstatSync(path, { throwIfNoEntry: false });
    if (existing?.isDirectory()) throw new PyError(`${path} is a folder, so ${name} cannot put its command there`);
    if (!existing || force || isExposed(host, name, path)) continue;
    const whose = leadsInto(host, path, dataPath(host, "tools"))
      ? "belongs to another tool"
      : "was not put there by py";
    throw new PyError(`${path} exists, and ${whose}`, "pass --force to replace it");
  }
}

export function expose(host: Host, { name, exposed, prefix }: Tool): void {
  for (const [path, inner] of Object.entries(exposed)) {
    if (isWindows(host)) copyCommand(join(prefix, inner), path, prefix);
    else linkAtomically(path, join(currentLink(host, name), inner));
  }
}

/** On Windows a launcher that is running can be neither replaced nor deleted, but it can be moved into a venv. */
function moveAside(path: string, prefix: string): void {
  attempt(() => rename(path, join(prefix, `replaced-${unique()}`)), undefined);
}

function copyCommand(source: string, path: string, prefix: string): void {
  moveAside(path, prefix);
  writeAtomically(path, readFileSync(source));
}

export function withdraw(host: Host, { name, prefix }: Tool, paths: string[]): void {
  for (const path of paths.filter((each) => isExposed(host, name, each))) {
    if (isWindows(host)) moveAside(path, prefix);
    removeFile(path);
  }
}

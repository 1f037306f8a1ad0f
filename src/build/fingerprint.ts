import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { digest } from "../base/digest";
import { type Host, isFile } from "../locate/host";
import { isVenv } from "../locate/venv";
import { isInside } from "../system/files";
import type { Inputs } from "../system/inputs";
import { attempt } from "../system/node-host";

export const CONFIGURATION = ["pyproject.toml", "setup.py", "setup.cfg"];
const NOT_SOURCE = /^\.|^(__pycache__|node_modules)$|\.(egg-info|pyc)$/;
const OUTPUT = /^(build|dist|target|pylock.*\.toml)$/;
const HASHED_SIZE = 1024 * 1024;

/** The files from which a backend takes a project's metadata: its configuration, and the lists that this names. */
function metadataFiles(host: Host, folder: string): string[] {
  const files = CONFIGURATION.map((name) => join(folder, name));
  const text = files.map((file) => host.read(file, HASHED_SIZE)).join("\n");
  const named = (text.match(/(?<![\w./-])[\w./-]{1,200}\.(txt|in)\b/g) ?? []).map((name) => join(folder, name));
  return [...new Set([...files, ...named.filter((file) => isFile(host, file))])];
}

/** Backends follow links to folders. `above` has the real paths of the folders that led here, where a link would loop. */
function sourceFiles(host: Host, inputs: Inputs, folder: string, above: string[] = []): string[] {
  inputs.witness("stamp", folder);
  const isTop = above.length === 0;
  const chain = [...above, host.real(folder)];
  const loops = (target: string) => chain.some((each) => each === target || isInside(target, each));
  const isFollowed = (link: string) => host.stat(link).kind === "folder" && !loops(host.real(link));
  return attempt(() => readdirSync(folder, { withFileTypes: true }), [])
    .filter(({ name }) => !NOT_SOURCE.test(name) && !(isTop && OUTPUT.test(name)))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      const isFolder = entry.isDirectory() || (entry.isSymbolicLink() && isFollowed(path));
      return !isFolder ? path : isVenv(host, path) ? [] : sourceFiles(host, inputs, path, chain);
    })
    .sort();
}

/**
 * Changes when a local project or archive must be built or installed again. An editable install picks up edits to
 * the code by itself, so only its metadata counts. Everything that is looked at becomes a witness.
 */
export function fingerprint(host: Host, inputs: Inputs, path: string, editable: boolean): string {
  const isFolder = host.stat(path).kind === "folder";
  const files = !isFolder ? [path] : editable ? metadataFiles(host, path) : sourceFiles(host, inputs, path);
  const hash = createHash("sha256");
  inputs.witnessFiles(files);
  for (const file of files) {
    const { kind, size, modified } = host.stat(file);
    // By content, since builds rewrite generated files and git touches unchanged ones.
    hash
      .update(`${file}\0`)
      .update(kind === "file" && size <= HASHED_SIZE ? readFileSync(file) : `${size} ${Math.floor(modified / 1000)}`);
  }
  return hash.digest("hex").slice(0, 24);
}

/** A digest of the files that say what a project is. */
export function configurationOf(host: Host, folder: string): string {
  return digest(CONFIGURATION.map((name) => host.read(join(folder, name), HASHED_SIZE)).join("\0"));
}

/** Whether a project's folder holds nothing that a wheel could be built from. */
export function hasOnlyConfiguration(host: Host, folder: string): boolean {
  const isDescription = (name: string) =>
    CONFIGURATION.includes(name) || /^(readme|licen[cs]e)|\.(lock|txt)$/i.test(name);
  return host
    .list(folder, "")
    .every(
      (name) => NOT_SOURCE.test(name) || OUTPUT.test(name) || isDescription(name) || isVenv(host, join(folder, name)),
    );
}

import { readFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { meaningfulLines } from "../base/text";
import { type Host, isFile, isWindows, SMALL_FILE } from "../locate/host";
import { firstHeader, METADATA_LIMIT } from "../standards/core-metadata";
import type { DirectUrl } from "../standards/direct-url";
import { type Name, normalizeName } from "../standards/name";
import { parseRecord } from "../standards/record";
import { readJson } from "../system/files";
import { attempt } from "../system/node-host";

/** A package in an environment, whoever installed it. */
export interface Installed {
  name: Name;
  version: string;
  /** Its `.dist-info`, or the `.egg-info` or `.egg-link` of an older installer. */
  path: string;
  /** Its METADATA; "" if it has none in today's format. */
  metadata: string;
  directUrl: DirectUrl | undefined;
}

/** In the `.dist-info` of a release that `py` took from an index or a page of links. It holds a `SourceFile`. */
export const SOURCE_FILE = ".pylaunch-source.json";

/** The wheel or sdist that a release was installed from. */
export interface SourceFile {
  filename: string;
  hashes: string[];
  /** A digest of its URL, if it was downloaded. */
  address: string | undefined;
}

export function readInstalled(host: Host, sitePackages: string): Installed[] {
  return host
    .list(sitePackages, "")
    .sort()
    .flatMap((entry) => {
      const [, stem, kind] = /^([^~].*)\.(dist-info|egg-info|egg-link)$/.exec(entry) ?? [];
      if (stem === undefined) return [];
      const path = join(sitePackages, entry);
      const text = host.read(join(path, kind === "dist-info" ? "METADATA" : "PKG-INFO"), METADATA_LIMIT);
      const [named = "", numbered = "0"] = kind === "egg-link" ? [stem] : stem.split("-");
      return {
        name: normalizeName(firstHeader(text, "name") ?? named),
        version: firstHeader(text, "version") ?? numbered,
        path,
        metadata: kind === "dist-info" ? text : "",
        directUrl: isFile(host, join(path, "direct_url.json"))
          ? readJson<DirectUrl>(join(path, "direct_url.json"))
          : undefined,
      };
    });
}

/** A venv's site-packages folders, found without its Python, which may be gone. */
export function sitePackagesOf(host: Host, prefix: string): string[] {
  const lib = join(prefix, isWindows(host) ? "Lib" : "lib");
  const folders = [lib, ...host.list(lib, "py").map((name) => join(lib, name))].map((folder) =>
    join(folder, "site-packages"),
  );
  return folders.filter((folder) => host.stat(folder).kind === "folder");
}

export function packagesOfVenv(host: Host, prefix: string): Installed[] {
  return sitePackagesOf(host, prefix).flatMap((folder) => readInstalled(host, folder));
}

/** The files that a package's metadata folder lists, each with its hash or "". The folder may have been moved. */
export function listedFiles(host: Host, folder: string, sitePackages = dirname(folder)): Map<string, string> {
  const record = attempt(() => readFileSync(join(folder, "RECORD"), "utf8"), "");
  if (record !== "") return new Map(parseRecord(record).map(([path, hash]) => [resolve(sitePackages, path), hash]));
  const legacy = meaningfulLines(host.read(join(folder, "installed-files.txt"), 256 * SMALL_FILE));
  return new Map(legacy.map((path) => [resolve(sitePackages, basename(folder), path), ""]));
}

/** The commands that a package put into the environment, by file name. */
export function commandsOf(host: Host, installed: Installed, scripts: string): string[] {
  const files = [...listedFiles(host, installed.path).keys()];
  return files.filter((path) => dirname(path) === scripts && host.stat(path).executable).map((path) => basename(path));
}

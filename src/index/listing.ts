import { parseWheelName, sdistVersion } from "../standards/filename";
import type { Name } from "../standards/name";
import type { IndexFile } from "./simple-api";

/**
 * A project's files by version, as lines of `VERSION TAB JSON`. This is also the cached form: a resolution reads the
 * files of one or two versions out of hundreds, and parses only those lines.
 */
export type Listing = string[];

export function makeListing(name: Name, files: IndexFile[]): Listing {
  const byVersion = new Map<string, IndexFile[]>();
  for (const file of files) {
    const wheel = parseWheelName(file.filename);
    const version = wheel?.name === name ? wheel.version : sdistVersion(file.filename, name);
    if (!version) continue;
    const known = byVersion.get(version.text);
    if (known) known.push(file);
    else byVersion.set(version.text, [file]);
  }
  return [...byVersion].map(([version, same]) => `${version}\t${JSON.stringify(same)}`);
}

export function versionOfLine(line: string): string {
  return line.slice(0, line.indexOf("\t"));
}

export function filesOfLine(line: string): IndexFile[] {
  return JSON.parse(line.slice(line.indexOf("\t") + 1));
}

// An installed tool is `tools/NAME/current`, a link to a venv beside it. Moving the link is what makes a change count.
import { readlinkSync } from "node:fs";
import { basename, join } from "node:path";
import { usageError } from "../base/error";
import { type Host, isWindows, SMALL_FILE } from "../locate/host";
import { dataPath } from "../locate/places";
import type { Settings } from "../requirements/settings";
import { isValidName, type Name, normalizeName } from "../standards/name";
import { linkAtomically, readJson, writeAtomically } from "../system/files";
import { attempt } from "../system/node-host";

/** What the user asked for, which upgrades repeat. Paths in it are absolute. */
export interface ToolRequest {
  requirement: string;
  with: string[];
  constraints: string[];
  python: string;
  editable: boolean;
  settings: Partial<Settings>;
  expose?: Name[];
  exposeDependenciesOf?: Name[];
}

/** `receipt.json` in a tool's venv. Its format is a promise: fields may be added, never changed. */
export interface Receipt {
  name: Name;
  version: string;
  request: ToolRequest;
  /** Paths below the venv of the commands and man pages, by the path at which each is exposed. */
  exposed: Record<string, string>;
}

export interface Tool extends Receipt {
  prefix: string;
}

/** The paths of a tool's commands, without its man pages. */
export function exposedCommands({ exposed }: Tool): string[] {
  return Object.entries(exposed).flatMap(([path, inner]) => (inner.startsWith("share/") ? [] : path));
}

export function toolFolder(host: Host, name: Name): string {
  return join(dataPath(host, "tools"), name);
}

export function currentLink(host: Host, name: Name): string {
  return join(toolFolder(host, name), "current");
}

/** On Windows `current` is a file with the venv's name, since a junction cannot be replaced in one step. */
export function makeCurrent(host: Host, name: Name, prefix: string): void {
  (isWindows(host) ? writeAtomically : linkAtomically)(currentLink(host, name), basename(prefix));
}

export function readTool(host: Host, name: Name): Tool | undefined {
  const link = currentLink(host, name);
  const generation = basename(isWindows(host) ? host.read(link, SMALL_FILE) : attempt(() => readlinkSync(link), ""));
  const prefix = join(toolFolder(host, name), generation);
  const receipt = generation ? readJson<Receipt>(join(prefix, "receipt.json")) : undefined;
  return receipt && { ...receipt, prefix };
}

export function installedTools(host: Host): Tool[] {
  return host
    .list(dataPath(host, "tools"), "")
    .sort()
    .flatMap((name) => readTool(host, name as Name) ?? []);
}

export function requireTool(host: Host, name: string): Tool {
  const tool = isValidName(name) ? readTool(host, normalizeName(name)) : undefined;
  if (tool) return tool;
  const names = installedTools(host).map((each) => each.name);
  throw usageError(
    `the tool ${name} is not installed`,
    names.length > 0 ? `these are: ${names.join(", ")}` : `install it with: py tool install ${name}`,
  );
}

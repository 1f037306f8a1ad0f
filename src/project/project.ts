// A whole project: its folder's files, the workspace that it belongs to, and the local projects that it depends on.
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { PyError } from "../base/error";
import { mergeSettings } from "../requirements/settings";
import type { CoreMetadata } from "../standards/core-metadata";
import { parseLocation } from "../standards/direct-url";
import { type Name, normalizeName } from "../standards/name";
import type { Requirement } from "../standards/requirement";
import type { Table } from "../standards/toml";
import type { Context } from "../system/context";
import { type Declaration, statedRequirements } from "./declaration";
import { readOlderFiles, readPyproject } from "./folder";
import { NO_WORKSPACE, type UvScope, uvScope } from "./formats/uv";
import { applySources } from "./formats/uv-sources";
import { joinMembers, memberRequirement } from "./members";
import { Reading, type ReadingOptions } from "./reading";
import { tiesOf } from "./ties";
import { hasPyproject, memberFolders, workspaceRootOf, workspaceTool } from "./workspace";

/** The project that a folder declares, in whichever files. For a member of a workspace, that is the workspace. */
export function readProjectIn(context: Context, folder: string): Declaration | undefined {
  const file = join(folder, "pyproject.toml");
  if (context.inputs.isFile(file)) return readProject(context, file);
  const reading = new Reading(context, () => folder);
  const declared = readOlderFiles(reading);
  return declared && completed(reading, declared);
}

/** The project of a pyproject.toml. `text` stands in for what the file holds. */
export function readProject(context: Context, file: string, text?: string): Declaration {
  const edited = text === undefined ? undefined : { file, text };
  const reading = new Reading(context, () => dirname(file), { isOwn: true, isDependency: false, edited });
  const { root, members, scope } = openWorkspace(reading, file);
  const own = members.find(({ document }) => document.file === file);
  if (own && hasOwnLock(reading)) {
    const alone = { scope: uvScope(own.reading, uvTable(own.document), scope), isRoot: true };
    return completed(reading, readPyproject(own.reading, own.document, alone));
  }
  const declared = readPyproject(root.reading, root.document, { scope, isRoot: true });
  if (!workspaceTool(root.document)) return completed(reading, declared);
  const others = members.map((member) => readMember(member, scope));
  if (workspaceTool(root.document) === "uv") return completed(reading, joinMembers(declared, others, dirname(file)));
  // PDM installs every member with the root.
  const dependencies = [
    ...declared.dependencies,
    ...others.flatMap(({ name, folder }) => (name ? memberRequirement({ name, folder }) : [])),
  ];
  return completed(reading, {
    ...declared,
    dependencies,
    constraints: [...declared.constraints, ...tiesOf(dependencies)],
  });
}

/** A member that `py lock` locked by itself, before it knew workspaces, stays a project by itself until that lock is deleted. */
function hasOwnLock(reading: Reading): boolean {
  const read = () => reading.context.inputs.read(join(reading.folder(), "pylock.toml"));
  return reading.has("pylock.toml") && /^created-by = "pylaunch"/m.test(read());
}

interface Opened {
  reading: Reading;
  document: Table;
}

/** The files of the workspace that a pyproject.toml belongs to. A project by itself is a root without members. */
function openWorkspace(reading: Reading, file: string): { root: Opened; members: Opened[]; scope: UvScope } {
  const open = (path: string) => ({ reading: reading.from(dirname(path)), document: reading.document(path) });
  const isManaged = ({ document }: Opened) => uvTable(document).boolean("managed") !== false;
  const own = open(file);
  const above = !workspaceTool(own.document) && isManaged(own) && workspaceRootOf(reading.context, dirname(file));
  const root = above ? open(above) : own;
  const members = memberFolders(reading.context, root.document)
    .map((folder) => (folder === dirname(file) ? own : open(join(folder, "pyproject.toml"))))
    .filter((member) => isManaged(member) && member.document.table("project").has("name"));
  if (root !== own && !members.includes(own)) return { root: own, members: [], scope: scopeOf(own, [own]) };
  return { root, members, scope: scopeOf(root, [root, ...members]) };
}

function uvTable(document: Table): Table {
  return document.table("tool").table("uv");
}

function scopeOf(root: Opened, all: Opened[]): UvScope {
  const members = new Map<Name, string>();
  for (const { document } of all) {
    const name = normalizeName(document.table("project").string("name") ?? "");
    const other = members.get(name);
    if (other)
      throw new PyError(`two members of the workspace are called ${name}: ${other} and ${dirname(document.file)}`);
    if (name) members.set(name, dirname(document.file));
  }
  return uvScope(root.reading, uvTable(root.document), { ...NO_WORKSPACE, members });
}

function readMember({ reading, document }: Opened, rootScope: UvScope): Declaration {
  return readPyproject(reading, document, { scope: uvScope(reading, uvTable(document), rootScope), isRoot: false });
}

/** What a folder declares as somebody's dependency: without its groups and settings, but with its workspace's sources. */
function readDependency(
  context: Context,
  folder: string,
  isOwn: boolean,
): { declared: Declaration; scope: UvScope } | undefined {
  const file = join(folder, "pyproject.toml");
  if (!hasPyproject(context, folder)) return undefined;
  const options: ReadingOptions = { isOwn, isDependency: true };
  const { root, members, scope: outer } = openWorkspace(new Reading(context, () => folder, options), file);
  const own = members.find(({ document }) => document.file === file) ?? root;
  const scope = own === root ? outer : uvScope(own.reading, uvTable(own.document), outer);
  return { declared: readPyproject(own.reading, own.document, { scope, isRoot: own === root }), scope };
}

/** The metadata that a folder's files state, in any tool's table; nothing if its backend must be asked. */
export function declaredMetadata(context: Context, folder: string, isOwn: boolean): CoreMetadata | undefined {
  return readDependency(context, folder, isOwn)?.declared.package?.metadata;
}

/** A folder's metadata as its backend gave it, with each requirement at the place that the folder's files tie it to. */
export function withDeclaredSources(
  context: Context,
  folder: string,
  metadata: CoreMetadata,
  isOwn: boolean,
): CoreMetadata {
  const found = readDependency(context, folder, isOwn);
  const stated = found?.declared.package?.metadata;
  if (stated) return { ...metadata, requires: stated.requires };
  const reading = new Reading(context, () => folder, { isOwn, isDependency: true });
  const requires = metadata.requires
    .map((each) => (each.url ? { ...each, url: reading.url(each.url) } : each))
    .flatMap((each) => (found ? applySources(found.scope.sources, each, undefined) : each));
  return { ...metadata, requires };
}

/** Adds what was noted while reading, and the ties of the local projects that it depends on, however indirectly. */
export function completed(reading: Reading, declared: Declaration): Declaration {
  const { context } = reading;
  const result = { ...declared, constraints: [...declared.constraints], virtual: [...declared.virtual] };
  const seen = new Set([declared.folder, ...(declared.workspace?.members ?? []).map(({ folder }) => folder)]);
  const waiting = [...statedRequirements(declared), ...declared.overrides];
  for (const requirement of waiting) {
    const folder = localFolder(requirement);
    if (!folder || seen.has(folder)) continue;
    seen.add(folder);
    const { declared: other } = readDependency(context, folder, true) ?? {};
    if (!other) continue;
    const tied = new Set(result.constraints.filter(({ url, index }) => url || index).map(({ name }) => name));
    result.constraints.push(...other.constraints.filter(({ name, url, index }) => (url || index) && !tied.has(name)));
    result.virtual.push(...other.virtual, ...(other.package?.isVirtual ? [requirement.name] : []));
    result.settings = mergeSettings(result.settings, { logins: other.settings.logins });
    waiting.push(...statedRequirements(other));
  }
  return { ...result, files: [...new Set(reading.files)], unhonoured: [...new Set(reading.unhonoured)] };
}

function localFolder({ url }: Requirement): string | undefined {
  if (!url?.startsWith("file:")) return undefined;
  const { url: place, subdirectory = "" } = parseLocation(url);
  return join(fileURLToPath(place), subdirectory);
}

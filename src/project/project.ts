// A whole project: its folder's files, the workspace that it belongs to, and the local projects that it depends on.
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { mergeSettings } from "../requirements/settings";
import type { CoreMetadata } from "../standards/core-metadata";
import { parseLocation } from "../standards/direct-url";
import type { Requirement } from "../standards/requirement";
import type { Table } from "../standards/toml";
import type { Context } from "../system/context";
import { slashedPath } from "../system/files";
import type { Inputs } from "../system/inputs";
import { memo } from "../system/memo";
import { type Declaration, statedRequirements } from "./declaration";
import { readOlderFiles, readPyproject } from "./folder";
import { pdmWorkspaceHash } from "./formats/content-hash";
import { type UvScope, uvScope } from "./formats/uv";
import { applySources } from "./formats/uv-sources";
import { reportMemberSettings } from "./member-settings";
import { joinMembers, memberRequirement, withSiblings } from "./members";
import { Reading } from "./reading";
import { isTie, tiesOf } from "./ties";
import { hasPyproject, type OpenWorkspace, openWorkspace, uvTable, workspaceTool } from "./workspace";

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
  const workspace = openWorkspace(reading, file);
  if (!edited) remember(knownAfresh(context), workspace);
  const { root, members, scope } = workspace;
  const own = members.get(file);
  if (own && hasOwnLock(reading))
    return completed(reading, withSiblings(readMember(reading, own, scope, true), scope.members));
  const declared = readPyproject(reading.from(dirname(root.file)), root, { scope, isRoot: true });
  if (!workspaceTool(root)) return completed(reading, declared);
  reportMemberSettings(reading.from(dirname(root.file)), [...members.values()], root);
  const others = [...members.values()].map((member) => readMember(reading, member, scope));
  if (workspaceTool(root) === "uv") return completed(reading, joinMembers(declared, others, dirname(file)));
  // PDM installs every member with the root.
  const dependencies = [
    ...declared.dependencies,
    ...others.flatMap(({ name, folder }) => (name ? memberRequirement({ name, folder }) : [])),
  ];
  const value = pdmWorkspaceHash(
    root,
    [...members.values()].map((member) => [slashedPath(declared.folder, dirname(member.file)), member]),
  );
  const inputs = declared.lockInputs;
  return completed(reading, {
    ...declared,
    lockInputs: inputs && { ...inputs, hashes: inputs.hashes.map((hash) => ({ ...hash, value })) },
    dependencies,
    constraints: [...declared.constraints, ...tiesOf(dependencies)],
  });
}

/** A member that `py lock` locked by itself, before it knew workspaces, stays a project by itself until that lock is deleted. */
function hasOwnLock(reading: Reading): boolean {
  const read = () => reading.context.inputs.read(join(reading.folder(), "pylock.toml"));
  return reading.has("pylock.toml") && /^created-by = "pylaunch"/m.test(read());
}

function readMember(reading: Reading, document: Table, rootScope: UvScope, isRoot = false): Declaration {
  const own = reading.from(dirname(document.file));
  return readPyproject(own, document, { scope: uvScope(own, uvTable(document), rootScope), isRoot });
}

interface Dependency {
  declared: Declaration;
  scope: UvScope;
}

/** What a command has read of local dependencies. Otherwise each member of a workspace would read all the others again. */
interface Known {
  /** By the pyproject.toml of each member. */
  workspaces: Map<string, OpenWorkspace>;
  dependencies: Map<string, Dependency>;
}

const known = new WeakMap<Inputs, Known>();

/** A project is read again after its files were edited, so that starts afresh. */
function knownAfresh({ inputs }: Context): Known {
  const fresh: Known = { workspaces: new Map(), dependencies: new Map() };
  known.set(inputs, fresh);
  return fresh;
}

function remember({ workspaces }: Known, workspace: OpenWorkspace): void {
  for (const [file, member] of workspace.members) if (!workspaceTool(member)) workspaces.set(file, workspace);
}

/** What a folder declares as somebody's dependency: without its groups and settings, but with its workspace's sources. */
function readDependency(context: Context, folder: string, isOwn: boolean): Dependency | undefined {
  const file = join(folder, "pyproject.toml");
  // A downloaded tree is read once, and by other rules.
  const read = isOwn ? (known.get(context.inputs) ?? knownAfresh(context)) : undefined;
  if (!read?.dependencies.has(file) && !hasPyproject(context, folder)) return undefined;
  return memo(read?.dependencies ?? new Map(), file, () => {
    const reading = new Reading(context, () => folder, { isOwn, isDependency: true });
    const workspace = read?.workspaces.get(file) ?? openWorkspace(reading, file);
    if (read && !read.workspaces.has(file)) remember(read, workspace);
    const member = workspace.members.get(file);
    const scope = member ? uvScope(reading, uvTable(member), workspace.scope) : workspace.scope;
    return { declared: readPyproject(reading, member ?? workspace.root, { scope, isRoot: !member }), scope };
  });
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
    const folder = localFolder(declared.siblings?.find(({ name }) => name === requirement.name) ?? requirement);
    if (!folder || seen.has(folder)) continue;
    seen.add(folder);
    const { declared: other } = readDependency(context, folder, true) ?? {};
    if (!other) continue;
    const tied = new Set(result.constraints.filter(isTie).map(({ name }) => name));
    result.constraints.push(...other.constraints.filter((each) => isTie(each) && !tied.has(each.name)));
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

// Finds the root and the members of a workspace, as uv and PDM declare them.
import { dirname, join, resolve } from "node:path";
import { PyError } from "../base/error";
import { isFile, upward } from "../locate/host";
import { isTrusted } from "../locate/trust";
import { isVenv } from "../locate/venv";
import { type Name, normalizeName } from "../standards/name";
import { Table } from "../standards/toml";
import type { Context } from "../system/context";
import { slashedPath } from "../system/files";
import { matchesGlob } from "../system/glob";
import { attempt } from "../system/node-host";
import { NO_WORKSPACE, type UvScope, uvScope } from "./formats/uv";
import type { Reading } from "./reading";

export type WorkspaceTool = "uv" | "pdm";

export function workspaceTool(document: Table): WorkspaceTool | undefined {
  return (["uv", "pdm"] as const).find((tool) => document.table("tool").table(tool).has("workspace"));
}

/** It is about to be read, so its stamp serves as the one witness: a warm run checks each, for every member. */
export function hasPyproject({ host, inputs }: Context, folder: string): boolean {
  const file = join(folder, "pyproject.toml");
  return inputs.witness("stamp", file) !== "absent" && isFile(host, file);
}

export function uvTable(document: Table): Table {
  return document.table("tool").table("uv");
}

/** The pyproject.toml files of a workspace. A project by itself is a root without members. */
export interface OpenWorkspace {
  root: Table;
  /** By their paths, without the root. */
  members: Map<string, Table>;
  scope: UvScope;
}

/** The workspace that a pyproject.toml belongs to. */
export function openWorkspace(reading: Reading, file: string): OpenWorkspace {
  const isManaged = (document: Table) => uvTable(document).boolean("managed") !== false;
  const own = reading.document(file);
  const above = !workspaceTool(own) && isManaged(own) && workspaceRootOf(reading.context, dirname(file));
  const root = above ? reading.document(above) : own;
  const members = memberFolders(reading.context, root)
    .map((folder) => (folder === dirname(file) ? own : reading.document(join(folder, "pyproject.toml"))))
    .filter((member) => isManaged(member) && member.table("project").has("name"));
  return root === own || members.includes(own) ? opened(reading, root, members) : opened(reading, own, []);
}

function opened(reading: Reading, root: Table, members: Table[]): OpenWorkspace {
  const folders = new Map<Name, string>();
  for (const document of [root, ...members]) {
    const name = normalizeName(document.table("project").string("name") ?? "");
    const other = folders.get(name);
    if (other)
      throw new PyError(`two members of the workspace are called ${name}: ${other} and ${dirname(document.file)}`);
    if (name) folders.set(name, dirname(document.file));
  }
  const scope = uvScope(reading.from(dirname(root.file)), uvTable(root), { ...NO_WORKSPACE, members: folders });
  return { root, members: new Map(members.map((member) => [member.file, member])), scope };
}

/** The folders of the members that a root's pyproject.toml lists, without the root. */
export function memberFolders(context: Context, document: Table): string[] {
  const root = dirname(document.file);
  const table = document
    .table("tool")
    .table(workspaceTool(document) ?? "uv")
    .table("workspace");
  const relative = (pattern: string) => slashedPath(root, resolve(root, pattern));
  const excluded = table.strings("exclude").map(relative);
  const found = table
    .strings("members")
    .flatMap((pattern) => matchingFolders(context, root, relative(pattern).split("/")));
  return [...new Set(found)].filter(
    (folder) =>
      folder !== root &&
      !excluded.some((pattern) => matchesGlob(pattern, slashedPath(root, folder))) &&
      hasPyproject(context, folder),
  );
}

/** The pyproject.toml of the workspace that has the folder as a member, if the nearest one above it does. */
export function workspaceRootOf(context: Context, folder: string): string | undefined {
  const { host, inputs } = context;
  for (const parent of upward(folder).slice(1)) {
    const file = join(parent, "pyproject.toml");
    const text = inputs.isFile(file) && isTrusted(host, file) ? attempt(() => inputs.read(file), "") : "";
    // A file that is no concern of this project must not stop it by being broken.
    if (!/^\s*(\[\s*tool\.\w+\.workspace|[\w.]*workspace[\w.]*\s*=)/m.test(text)) continue;
    const document = Table.parse(text, file);
    if (workspaceTool(document)) return memberFolders(context, document).includes(folder) ? file : undefined;
  }
  return undefined;
}

function matchingFolders(context: Context, folder: string, [part, ...rest]: string[]): string[] {
  const { host, inputs } = context;
  if (part === undefined) return [folder];
  if (!/[*?[]/.test(part)) return matchingFolders(context, join(folder, part), rest);
  inputs.witnessShape("entries", `${folder}\n`);
  const isSearched = (name: string) =>
    !/^(\.git|node_modules|__pycache__)$/.test(name) && host.stat(join(folder, name)).kind === "folder";
  const inside = (names: string[], parts: string[]) =>
    names.flatMap((name) => matchingFolders(context, join(folder, name), parts));
  const names = host.list(folder, "").filter(isSearched).sort();
  if (part !== "**")
    return inside(
      names.filter((name) => matchesGlob(part, name)),
      rest,
    );
  const isPlain = (name: string) =>
    host.real(join(folder, name)) === join(host.real(folder), name) && !isVenv(host, join(folder, name));
  return [...matchingFolders(context, folder, rest), ...inside(names.filter(isPlain), [part, ...rest])];
}

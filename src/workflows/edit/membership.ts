// The end of `py init`: a project gets a lock of its own, or becomes a member of the workspace above it.
import { dirname, join } from "node:path";
import { PyError } from "../../base/error";
import { nearestFile } from "../../locate/trust";
import { findLock } from "../../lock/formats/find";
import { isOurs } from "../../lock/pins";
import { MAIN } from "../../project/edit/dependency-file";
import { PendingFiles } from "../../project/edit/pending-files";
import { TomlText } from "../../project/edit/toml-text";
import { readProject } from "../../project/project";
import { workspaceRootOf, workspaceTool } from "../../project/workspace";
import type { Pylock } from "../../standards/pylock";
import { Table } from "../../standards/toml";
import type { Context } from "../../system/context";
import { removeFile, slashedPath } from "../../system/files";
import type { Request } from "../venv/request";
import { type Addition, addTo } from "./add";
import { Edit } from "./edit";
import { type EditContext, targetOfProject } from "./edit-target";

/** The members of a workspace that is started without any. */
export const NEW_MEMBERS = "packages/*";

export interface Settling {
  /** The lock in the project's folder. */
  lock: Pylock | undefined;
  /** `--workspace` was given. */
  joins: boolean;
  /** From `enclosingRoot`. */
  above: string;
  /** What is taken over from a requirements file. */
  addition: Pick<Addition, "requested" | "constraints">;
}

/** The project's pyproject.toml is on disk. Returns that of the workspace which it is a member of, if any. */
export async function settle(outer: Context, request: Request, settling: Settling): Promise<string | undefined> {
  const { lock: own, joins, above, addition } = settling;
  const context = { ...outer, inputs: new PendingFiles(outer.host) };
  const { folder } = request.sources;
  const [file, lockFile] = [join(folder, "pyproject.toml"), join(folder, "pylock.toml")];
  const isRoot = !!workspaceTool(Table.parse(context.inputs.read(file), file));
  if (joins && !isRoot && above) joinWorkspace(context, above, folder);
  else if (joins && !isRoot) addMembers(context, file, NEW_MEMBERS);
  const root = isRoot ? undefined : workspaceRootOf(context, folder);
  // With a lock of its own it would stay a project by itself.
  if (root && own) context.inputs.set(lockFile, "");
  const lock = root ? sharedLock(context, root, own) : own;
  const target = targetOfProject(context, request, file, folder, lock);
  const newLock = root ? lock?.file : lockFile;
  await Edit.run(context, target, request, { syncs: false, ...(newLock && { newLock }) }, async (edit) => {
    edit.record(request.settings);
    // Without a lock, only a requirement that is added needs resolving.
    if (newLock || addition.requested.length > 0) await addTo(edit, { ...addition, file: target.file, lists: [MAIN] });
    await edit.finish();
  });
  if (root && own) {
    removeFile(lockFile);
    context.ui.note(
      `Removed ${lockFile}${lock ? `; ${lock.file} took over its pins for the packages that it lacked` : ""}`,
    );
  }
  return root;
}

/** The pyproject.toml that is, or would become, the root of a workspace with this folder; "" if there is none above. */
export function enclosingRoot(context: Context, folder: string): string {
  const above = dirname(folder) === folder ? "" : nearestFile(context.host, dirname(folder), ["pyproject.toml"]);
  return above && (workspaceRootOf(context, dirname(above)) ?? above);
}

/** Adds to the `members` of a root, which becomes one if it is none yet. */
function addMembers({ inputs }: EditContext, root: string, pattern: string): void {
  const tool = workspaceTool(Table.parse(inputs.read(root), root)) ?? "uv";
  const toml = new TomlText(inputs.open(root), root);
  toml.append(["tool", tool, "workspace", "members"], pattern);
  inputs.set(root, toml.text);
}

/** The folder's pyproject.toml has to be on disk, since that is where a workspace looks for its members. */
function joinWorkspace(context: EditContext, root: string, folder: string): void {
  if (workspaceRootOf(context, folder) === root) return;
  const { manager, hasOwnTables } = readProject(context, root);
  if (hasOwnTables && !workspaceTool(Table.parse(context.inputs.read(root), root)))
    throw new PyError(
      `${root} declares its project for ${manager}, so py cannot make it a workspace`,
      "leave out --workspace, and add the folder as a dependency",
    );
  const path = slashedPath(dirname(root), folder);
  addMembers(context, root, path.replace(/[*?[]/g, "[$&]"));
  if (workspaceRootOf(context, folder) !== root)
    throw new PyError(`the workspace of ${root} leaves out ${path}`, "take it out of `exclude` there");
}

/**
 * The lock that a workspace is to have once the folder is a member: ours, to be renewed, or none. The pins of the
 * member's own lock are kept for the packages that the root's lacks.
 */
function sharedLock(context: Context, root: string, own: Pylock | undefined): Pylock | undefined {
  const found = findLock(context, dirname(root));
  if (found && !isOurs(found)) {
    context.ui.warn(`${found.file} is another tool's, and does not have the new member yet`);
    return undefined;
  }
  const lock = found ?? (own && { ...own, file: join(dirname(root), "pylock.toml"), packages: [] });
  const isNew = (name: string) => !found?.packages.some((entry) => entry.name === name);
  const more = own?.packages.filter(({ name, index, vcs }) => (index ?? vcs) && isNew(name)) ?? [];
  return lock && { ...lock, packages: [...lock.packages, ...more] };
}

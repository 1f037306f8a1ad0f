// Which file `py add` and `py remove` edit, and whether they may.
import { basename, dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { PyError, usageError } from "../../base/error";
import { packagesOfVenv } from "../../environment/installed";
import { type Invocation, isNotebook } from "../../front/invocation";
import { observeSituation } from "../../front/situation";
import { findInlineMetadata } from "../../locate/inline-metadata";
import { nearestProject } from "../../locate/project-file";
import { venvsIn } from "../../locate/venv";
import { readAnyLock } from "../../lock/formats/find";
import type { Declaration, Manager } from "../../project/declaration";
import type { DependencyFile, DependencyList } from "../../project/edit/dependency-file";
import type { PendingFiles } from "../../project/edit/pending-files";
import { TextDependencies } from "../../project/edit/text-dependencies";
import { ProjectDependencies, ScriptDependencies } from "../../project/edit/toml-dependencies";
import { readProjectIn } from "../../project/project";
import { readScript } from "../../project/script";
import { parseRequirementOrPath, UNNAMED } from "../../requirements/parse";
import { isCondaFile } from "../../requirements/requirements-file";
import type { SelectionFlags } from "../../selection/flags";
import type { Pylock } from "../../standards/pylock";
import { Table } from "../../standards/toml";
import type { Context } from "../../system/context";
import { attempt } from "../../system/node-host";
import { discoverProject, REQUIREMENTS, readFolder } from "../venv/discover";
import { type Project, projectOf, readRequirements } from "../venv/project";
import type { Request } from "../venv/request";

/** A context whose reads see the edits that are not written yet. */
export interface EditContext extends Context {
  inputs: PendingFiles;
}

export interface EditTarget {
  file: DependencyFile;
  /** Set if the file is a script. */
  script?: Invocation;
  /** What the file says now, beside the lock as it was. */
  project(): Promise<Project>;
}

export interface EditRequest {
  verb: "add" | "remove" | "upgrade";
  lists: DependencyList[];
  /** `--script`, or "". */
  script: string;
}

export async function findEditTarget(context: EditContext, request: Request, edit: EditRequest): Promise<EditTarget> {
  if (edit.script) return scriptTarget(context, request, edit);
  const { folder } = request.sources;
  const inUse = await discoverProject(context, request);
  const { passedOver } = inUse;
  const isMain = edit.lists.every(({ kind }) => kind === "main");
  // Only a project has groups and extras.
  const other =
    passedOver && !isMain && !inUse.lock ? await readFolder(context, request, dirname(passedOver)) : undefined;
  const project = other ? await projectOf(context, request, other) : inUse;
  if (project.kind === "requirements") return requirementsTarget(context, request, edit, project);
  const nearest = dirname(nearestProject(context.host, folder) || join(folder, "pyproject.toml"));
  const declaration =
    project.declaration ??
    (edit.lists.every(({ kind }) => kind === "group") ? readProjectIn(context, nearest) : undefined);
  if (declaration) return projectTarget(context, request, edit, { ...project, declaration });
  const file = passedOver || project.lock?.file;
  throw new PyError(
    file ? `${file} declares no project` : `there is no pyproject.toml or requirements.txt in ${folder}`,
    `\`py init\` ${passedOver ? "adds a [project] table" : "starts a project"}; for a script: py ${edit.verb} --script FILE`,
  );
}

const COMMANDS: Record<Manager, Record<EditRequest["verb"], string>> = {
  uv: { add: "uv add", remove: "uv remove", upgrade: "uv lock --upgrade" },
  poetry: { add: "poetry add", remove: "poetry remove", upgrade: "poetry update" },
  pdm: { add: "pdm add", remove: "pdm remove", upgrade: "pdm update" },
  pipenv: { add: "pipenv install", remove: "pipenv uninstall", upgrade: "pipenv update" },
};

/** Another tool's lock would go stale, and `py` never writes one. */
function refuseOtherTool({ lock, declaration, isLockRenewable }: Project, { verb, script }: EditRequest): void {
  if (isLockRenewable || !(lock || declaration?.hasOwnTables)) return;
  const tool = (lock?.createdBy ?? declaration?.manager) || "another tool";
  const option = script && ` --script ${script}`;
  const own = Object.hasOwn(COMMANDS, tool) ? `\`${COMMANDS[tool as Manager][verb]}${option}\`` : "that tool";
  throw new PyError(
    lock ? `${lock.file} is kept by ${tool}` : `${declaration?.file} declares its dependencies for ${tool}`,
    `use ${own}, or move over with \`py lock${option}${lock && !lock.traits.followsProject ? " --force" : ""}\``,
  );
}

function projectTarget(
  context: EditContext,
  request: Request,
  edit: EditRequest,
  project: Project & { declaration: Declaration },
): EditTarget {
  const { declaration, lock } = project;
  if (project.kind === "project") refuseOtherTool(project, edit);
  const { members = [], current } = declaration.workspace ?? {};
  const folder = members.find(({ name }) => name === current)?.folder ?? declaration.folder;
  const path = memberFile(declaration, request.selection) ?? join(folder, "pyproject.toml");
  const document = Table.parse(context.inputs.isFile(path) ? context.inputs.read(path) : "", path);
  for (const list of edit.lists) requireEditable(declaration, document, list, edit.verb);
  return targetOfProject(context, request, path, folder, lock);
}

/** `folder` is where the search for the project ended; in a workspace, `path` may be another member's. */
export function targetOfProject(
  context: EditContext,
  request: Request,
  path: string,
  folder: string,
  lock?: Pylock,
): EditTarget {
  const project = () => {
    const declaration = readProjectIn(context, folder);
    return projectOf(context, request, { kind: "project", folder: declaration?.folder ?? folder, declaration, lock });
  };
  return { file: new ProjectDependencies(path, context.inputs.open(path)), project };
}

function memberFile({ workspace, file, name }: Declaration, { packages }: SelectionFlags): string | undefined {
  const [named, second] = packages;
  if (second) throw usageError("--package takes one member here");
  if (!named || named === name) return named && file;
  const member = workspace?.members.find((each) => each.name === named);
  if (member) return member.file;
  throw usageError(workspace ? `the workspace of ${file} has no member "${named}"` : `${file} declares no workspace`);
}

function requireEditable(
  { manager, file }: Declaration,
  document: Table,
  list: DependencyList,
  verb: EditRequest["verb"],
): void {
  if (isCondaFile(file))
    throw new PyError(
      `py does not edit ${file}`,
      `edit it by hand, or move over: \`py init\`, and then \`py add -r ${basename(file)}\``,
    );
  const project = document.table("project");
  const key = list.kind === "extra" ? "optional-dependencies" : "dependencies";
  const isInPoetrysTable = document.table("tool").table("poetry").has("dependencies") && !project.has("dependencies");
  const isStated = document.has("project") && !project.strings("dynamic").includes(key) && !isInPoetrysTable;
  if (list.kind === "group" ? document.keys().length > 0 || basename(file) === "pyproject.toml" : isStated) return;
  const cure = manager ? `use \`${COMMANDS[manager][verb]}\`` : "edit the file that lists them";
  throw new PyError(
    `the ${key} of this project are not listed in a [project] table, where py could edit them`,
    `${cure}, or move them to [project] in ${document.file}`,
  );
}

function requireMainList({ lists }: EditRequest, what: string, hint = ""): void {
  if (lists.some(({ kind }) => kind !== "main")) throw usageError(`${what} has no groups or extras`, hint);
}

function requirementsTarget(
  context: EditContext,
  request: Request,
  edit: EditRequest,
  { folder, lock }: Project,
): EditTarget {
  const { host, inputs } = context;
  const path = join(folder, REQUIREMENTS);
  requireMainList(edit, path, "`py init` makes a project of it, which has");
  const parse = (text: string) => {
    const requirement = parseRequirementOrPath(host, text, folder);
    if (requirement.name !== UNNAMED || !requirement.url?.startsWith("file:")) return requirement;
    const local = attempt(() => readProjectIn(context, fileURLToPath(requirement.url ?? "")), undefined);
    // Where only its backend knows the name, the venv has it from the last time that was asked.
    const installed = venvsIn(host, folder, true).flatMap(({ prefix }) => packagesOfVenv(host, prefix));
    const name = local?.name ?? installed.find(({ directUrl }) => directUrl?.url === requirement.url)?.name;
    return { ...requirement, name: name ?? UNNAMED };
  };
  return {
    file: new TextDependencies(path, inputs.open(path), parse),
    async project() {
      const declaration = await readRequirements(context, request, folder, [path]);
      return projectOf(context, request, { kind: "requirements", folder, declaration, lock });
    },
  };
}

export function refuseNotebook(file: string): void {
  if (isNotebook(file))
    throw new PyError(`py does not edit notebooks, such as ${file}`, 'write a "# /// script" block into a code cell');
}

async function scriptTarget(context: EditContext, request: Request, edit: EditRequest): Promise<EditTarget> {
  const { host, inputs } = context;
  const path = resolve(host.cwd, edit.script);
  refuseNotebook(edit.script);
  requireMainList(edit, "a script");
  const text = inputs.open(path);
  const script: Invocation = { command: "run", options: [], kind: "script", target: edit.script, path, commands: [] };
  const { metadata, folder, scriptLock } = observeSituation(host, script);
  // A second block beside one that is merely broken would hide the dependencies that it lists.
  const [problem] = metadata.duplicate > 0 ? [`${metadata.duplicate}: a second metadata block`] : metadata.warnings;
  if (problem) throw new PyError(`${edit.script}:${problem}`, "mend that first");
  const lock = scriptLock ? readAnyLock(context, scriptLock) : undefined;
  const project = () => {
    const declaration = readScript(context, findInlineMetadata(inputs.read(path)), edit.script, folder);
    return projectOf(context, request, { kind: "script", folder, declaration, lock });
  };
  if (lock) refuseOtherTool(await project(), edit);
  return { file: new ScriptDependencies(path, text), script, project };
}

// Which file `py add` and `py remove` edit, and whether they may.
import { basename, dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { PyError, usageError } from "../../base/error";
import { packagesOfVenv } from "../../environment/installed";
import type { Invocation } from "../../front/invocation";
import { observeSituation } from "../../front/situation";
import { findInlineMetadata } from "../../locate/inline-metadata";
import { nearestProject } from "../../locate/project-file";
import { venvsIn } from "../../locate/venv";
import { readAnyLock } from "../../lock/formats/find";
import { type Declaration, declaresAnything, type Manager } from "../../project/declaration";
import type { DependencyFile, DependencyList } from "../../project/edit/dependency-file";
import type { PendingFiles } from "../../project/edit/pending-files";
import { TextDependencies } from "../../project/edit/text-dependencies";
import { ProjectDependencies, ScriptDependencies } from "../../project/edit/toml-dependencies";
import { readProjectIn } from "../../project/project";
import { readScript } from "../../project/script";
import { parseRequirementOrPath, UNNAMED } from "../../requirements/parse";
import { normalizeName } from "../../standards/name";
import type { Pylock } from "../../standards/pylock";
import { Table } from "../../standards/toml";
import type { Context } from "../../system/context";
import { attempt } from "../../system/node-host";
import { declaredSpec, type EnvironmentSpec, projectSpec, requirementsSpec } from "../environment-spec";
import type { EnvironmentOptions } from "../options";

/** A context whose reads see the edits that are not written yet. */
export interface EditContext extends Context {
  inputs: PendingFiles;
}

export interface EditTarget {
  file: DependencyFile;
  /** Set if the file is a script. */
  script?: Invocation;
  /** What the file says now, beside the lock as it was. */
  spec(): Promise<EnvironmentSpec>;
}

export interface EditRequest {
  verb: "add" | "remove";
  lists: DependencyList[];
  /** `--script`, or "". */
  script: string;
}

export async function findEditTarget(
  context: EditContext,
  options: EnvironmentOptions,
  request: EditRequest,
): Promise<EditTarget> {
  const { host, inputs } = context;
  if (request.script) return scriptTarget(context, options, request);
  const project = nearestProject(host, options.folder);
  const declaration = project ? readProjectIn(context, dirname(project)) : undefined;
  if (declaration && declaresAnything(declaration) && !isSetupBeside(context, declaration, options.folder))
    return projectTarget(context, options, request, declaration, dirname(project));
  if (inputs.isFile(join(options.folder, "requirements.txt"))) return requirementsTarget(context, options, request);
  if (declaration && request.lists.every(({ kind }) => kind === "group"))
    return projectTarget(context, options, request, declaration, dirname(project));
  throw new PyError(
    project ? `${project} declares no project` : `there is no pyproject.toml or requirements.txt in ${options.folder}`,
    `${project ? "add a [project] table to pyproject.toml" : "`py init` starts a project"}; for a script: py ${request.verb} --script FILE`,
  );
}

/** A setup.py cannot be edited, but the requirements.txt beside it can, and is what `py ready` installs there. */
function isSetupBeside({ inputs }: Context, { file }: Declaration, folder: string): boolean {
  return basename(file).startsWith("setup.") && inputs.isFile(join(folder, "requirements.txt"));
}

const COMMANDS: Record<Manager, Record<EditRequest["verb"], string>> = {
  uv: { add: "uv add", remove: "uv remove" },
  poetry: { add: "poetry add", remove: "poetry remove" },
  pdm: { add: "pdm add", remove: "pdm remove" },
  pipenv: { add: "pipenv install", remove: "pipenv uninstall" },
};

/** Another tool's lock would go stale, and `py` never writes one. */
function refuseOtherTool({ lock, declaration, isLockRenewable }: EnvironmentSpec, { verb, script }: EditRequest): void {
  if (isLockRenewable || !(lock || declaration?.manager)) return;
  const tool = (lock?.foreign?.command.split(" ")[0] ?? lock?.createdBy ?? declaration?.manager) || "another tool";
  const option = script && ` --script ${script}`;
  const own = Object.hasOwn(COMMANDS, tool) ? `\`${COMMANDS[tool as Manager][verb]}${option}\`` : "that tool";
  throw new PyError(
    lock ? `${lock.file} is kept by ${tool}` : `${declaration?.file} declares its dependencies for ${tool}`,
    `use ${own}, or move over with \`py lock${option}${lock && !lock.foreign ? " --force" : ""}\``,
  );
}

async function projectTarget(
  context: EditContext,
  options: EnvironmentOptions,
  request: EditRequest,
  declaration: Declaration,
  folder: string,
): Promise<EditTarget> {
  const before = await projectSpec(context, options, folder);
  if (before) refuseOtherTool(before, request);
  const path = memberFile(declaration, options) ?? join(folder, "pyproject.toml");
  const document = Table.parse(context.inputs.isFile(path) ? context.inputs.read(path) : "", path);
  for (const list of request.lists) requireEditable(declaration, document, list, request.verb);
  return targetOfProject(context, options, path, folder, before?.lock);
}

/** `folder` is where the search for the project ended; in a workspace, `path` may be another member's. */
export function targetOfProject(
  context: EditContext,
  options: EnvironmentOptions,
  path: string,
  folder: string,
  lock?: Pylock,
): EditTarget {
  const spec = () => {
    const declaration = readProjectIn(context, folder);
    return declaredSpec(context, options, declaration?.folder ?? folder, declaration, declaration, lock);
  };
  return { file: new ProjectDependencies(path, context.inputs.open(path)), spec };
}

function memberFile({ workspace, file, name }: Declaration, { packages }: EnvironmentOptions): string | undefined {
  const [named, second] = packages.map(normalizeName);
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

function requirementsTarget(context: EditContext, options: EnvironmentOptions, request: EditRequest): EditTarget {
  const { host, inputs } = context;
  const path = join(options.folder, "requirements.txt");
  requireMainList(request, path, "`py init` makes a project of it, which has");
  const parse = (text: string) => {
    const requirement = parseRequirementOrPath(host, text, options.folder);
    if (requirement.name !== UNNAMED || !requirement.url?.startsWith("file:")) return requirement;
    const local = attempt(() => readProjectIn(context, fileURLToPath(requirement.url ?? "")), undefined);
    // Where only its backend knows the name, the venv has it from the last time that was asked.
    const installed = venvsIn(host, options.folder, true).flatMap(({ prefix }) => packagesOfVenv(host, prefix));
    const name = local?.name ?? installed.find(({ directUrl }) => directUrl?.url === requirement.url)?.name;
    return { ...requirement, name: name ?? UNNAMED };
  };
  return {
    file: new TextDependencies(path, inputs.open(path), parse),
    spec: () => requirementsSpec(context, options, path),
  };
}

async function scriptTarget(
  context: EditContext,
  options: EnvironmentOptions,
  request: EditRequest,
): Promise<EditTarget> {
  const { host, inputs } = context;
  const path = resolve(host.cwd, request.script);
  requireMainList(request, "a script");
  const text = inputs.open(path);
  const script: Invocation = { command: "run", options: [], kind: "script", target: request.script, path };
  const { metadata, folder, scriptLock } = observeSituation(host, script);
  // A second block beside one that is merely broken would hide the dependencies that it lists.
  const [problem] = metadata.duplicate > 0 ? [`${metadata.duplicate}: a second metadata block`] : metadata.warnings;
  if (problem) throw new PyError(`${request.script}:${problem}`, "mend that first");
  const lock = scriptLock ? readAnyLock(context, scriptLock) : undefined;
  const spec = () => {
    const declared = readScript(context, findInlineMetadata(inputs.read(path)), request.script, folder);
    return declaredSpec(context, options, folder, declared, declared, lock);
  };
  if (lock) refuseOtherTool(await spec(), request);
  return { file: new ScriptDependencies(path, text), script, spec };
}

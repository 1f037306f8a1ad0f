// What `py why` says of the project or the script's block: the files that declare it, its lock, and what has no effect.
import { basename, dirname, join, resolve } from "node:path";
import { PyError } from "../base/error";
import { type Definition, definitionOf } from "../cli/definitions";
import { splitRun } from "../front/invocation";
import { observeSituation, type Situation } from "../front/situation";
import { isFile } from "../locate/host";
import { LOCK_NAMES, readAnyLock } from "../lock/formats/find";
import type { Declaration } from "../project/declaration";
import { readScript } from "../project/script";
import type { Pylock } from "../standards/pylock";
import type { Context } from "../system/context";
import { plural, SilentReporter } from "../system/reporter";
import { projectSpec } from "../workflows/environment-spec";
import { specToRun } from "../workflows/find-spec";
import { environmentOptions } from "./environment-options";
import { parseArguments } from "./parse";

export interface ProjectReport {
  facts: string[];
  unhonoured: string[];
}

const TOOL_NAMES = { uv: "uv", poetry: "Poetry", pdm: "PDM", pipenv: "Pipenv" };

/** `script` is the file that the launch would run, or "". */
export async function reportOnProject(outer: Context, script: string): Promise<ProjectReport> {
  const context = { ...outer, ui: new SilentReporter(outer.host) };
  const { host } = context;
  try {
    const { invocation } = splitRun(
      host,
      "run",
      script && isFile(host, resolve(host.cwd, script)) ? ["--", script] : [],
    );
    const situation = observeSituation(host, invocation);
    return situation.metadata.line > 0 ? ofScript(context, situation) : await ofProject(context, situation);
  } catch (error) {
    if (!(error instanceof PyError)) throw error;
    return { facts: [`It cannot be read: ${error.message.split("\n", 1)[0]}`], unhonoured: [] };
  }
}

function ofScript(context: Context, { metadata, script, scriptLock, folder }: Situation): ProjectReport {
  const declaration = readScript(context, metadata, script, folder);
  const lock = scriptLock ? readAnyLock(context, scriptLock) : undefined;
  return { facts: [`Declared in: the block of ${script}`, describeLock(lock)], unhonoured: declaration.unhonoured };
}

async function ofProject(context: Context, situation: Situation): Promise<ProjectReport> {
  const { host } = context;
  const options = environmentOptions(host, parseArguments(definitionOf("run") as Definition, [], "").flags);
  const inUse = await specToRun(context, options, situation);
  const spec =
    inUse?.isProject || !situation.project ? inUse : await projectSpec(context, options, dirname(situation.project));
  if (!spec?.isProject) return { facts: inUse ? [`Declared in: ${situation.requirements}`] : [], unhonoured: [] };
  const { declaration, lock, folder } = spec;
  const otherLocks = LOCK_NAMES.map((name) => join(folder, name)).filter(
    (file) => file !== lock?.file && isFile(host, file),
  );
  const facts = [
    ...(declaration ? describeDeclaration(declaration) : []),
    describeLock(lock),
    ...otherLocks.map((file) => `Passed over: ${file}, since ${basename(lock?.file ?? "")} comes first`),
    ...(inUse?.isProject
      ? []
      : [`Not in use: py run ${inUse ? `follows ${situation.requirements}` : "takes the venv as it is"}`]),
  ];
  return { facts, unhonoured: declaration?.unhonoured ?? [] };
}

function describeDeclaration({ files, manager, workspace, folder }: Declaration): string[] {
  const isListed = (file: string) =>
    !workspace?.members.some((each) => each.file === file && each.folder !== folder && each.name !== workspace.current);
  return [
    `Declared in: ${files.filter(isListed).join(", ")}${manager ? ` (made with ${TOOL_NAMES[manager]})` : ""}`,
    ...(workspace
      ? [
          `Workspace: ${folder}, with ${plural(workspace.members.length, "member")}; here it installs ${workspace.current ?? "all of them"}`,
        ]
      : []),
  ];
}

function describeLock(lock: Pylock | undefined): string {
  return lock ? `Lock: ${lock.file}${lock.createdBy && `, written by ${lock.createdBy}`}` : "Lock: none";
}

// What `py why` says of the project or the script's block: the files that declare it, its lock, and what has no effect.
import { basename, dirname, join, resolve } from "node:path";
import { PyError } from "../base/error";
import { definitionOf } from "../cli/definitions";
import type { Definition } from "../cli/options";
import { splitRun } from "../front/invocation";
import { observeSituation } from "../front/situation";
import { isFile } from "../locate/host";
import { LOCK_NAMES } from "../lock/formats/find";
import type { Declaration } from "../project/declaration";
import type { Pylock } from "../standards/pylock";
import type { Context } from "../system/context";
import { plural, SilentReporter } from "../system/reporter";
import { discoverForRun } from "../workflows/run/run-project";
import { readFolder } from "../workflows/venv/discover";
import type { Project } from "../workflows/venv/project";
import type { Request } from "../workflows/venv/request";
import { runRequestFrom } from "./environment-options";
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
    const request = runRequestFrom(host, parseArguments(definitionOf("run") as Definition, [], "").flags);
    const project = await discoverForRun(context, invocation, situation, request);
    if (project.kind !== "script") return await ofProject(context, project, request);
    const facts = [`Declared in: the block of ${situation.script}`, describeLock(project.lock)];
    return { facts, unhonoured: project.declaration?.unhonoured ?? [] };
  } catch (error) {
    if (!(error instanceof PyError)) throw error;
    return { facts: [`It cannot be read: ${error.message.split("\n", 1)[0]}`], unhonoured: [] };
  }
}

async function ofProject(context: Context, inUse: Project, request: Request): Promise<ProjectReport> {
  const { host } = context;
  const followed = inUse.kind === "requirements" ? inUse.declaration : undefined;
  const project = inUse.passedOver ? await readFolder(context, request, dirname(inUse.passedOver)) : inUse;
  if (project?.kind !== "project") {
    const facts = followed ? [`Declared in: ${followed.file}`, ...(inUse.lock ? [describeLock(inUse.lock)] : [])] : [];
    return { facts, unhonoured: followed?.unhonoured ?? [] };
  }
  const { declaration, lock, folder } = project;
  const otherLocks = LOCK_NAMES.map((name) => join(folder, name)).filter(
    (file) => file !== lock?.file && isFile(host, file),
  );
  const facts = [
    ...(declaration ? describeDeclaration(declaration) : []),
    describeLock(lock),
    ...otherLocks.map((file) => `Passed over: ${file}, since ${basename(lock?.file ?? "")} comes first`),
    ...(project === inUse
      ? []
      : [`Not in use: py run ${followed ? `follows ${followed.file}` : "takes the venv as it is"}`]),
  ];
  return { facts, unhonoured: (followed ?? declaration)?.unhonoured ?? [] };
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

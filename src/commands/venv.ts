import { lstatSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { PyError, usageError } from "../base/error";
import { buildVenv, requireReplaceable } from "../environment/replace";
import { confirmTracked, rememberConsent } from "../interpreters/consent";
import { describeInterpreter, requireInterpreter } from "../interpreters/probe";
import type { BaseCriteria } from "../locate/base-python";
import { isFile, SMALL_FILE } from "../locate/host";
import { nearestProject } from "../locate/project-file";
import { followMarker, isVenv, namedVenvProblem, requireTrustedVenv, venvProblem, venvPython } from "../locate/venv";
import { addSharedPip, pipPin } from "../sync/pip";
import { installPins } from "../sync/sync";
import { enterCache, exclusively } from "../system/cache";
import type { Context } from "../system/context";
import { linkAtomically, rename, writeAtomically } from "../system/files";
import { withScratch } from "../system/scratch";
import { openSession } from "../workflows/session";
import { choosePython, criteriaOf } from "../workflows/venv/choose-python";
import { discoverProject, readFolder } from "../workflows/venv/discover";
import { projectOf } from "../workflows/venv/project";
import { pythonMismatch, venvSubject } from "../workflows/venv/target";
import type { Run } from "./command";
import { requestFrom } from "./environment-options";

export const venv: Run = async (context, [named], flags) => {
  const { host, ui } = context;
  const request = requestFrom(host, flags);
  if (flags.isOn("withoutPip") && flags.isOn("withPip"))
    throw usageError("--with-pip and --without-pip cannot be combined");
  if (named && /^\d\.\d+t?$/.test(named))
    throw usageError(`"${named}" would be the venv's folder`, `for that version: py venv --python ${named}`);
  const project = await discoverProject(context, request).catch(async (error) => {
    // An empty venv needs nothing from a requirements file, so one that cannot be read is no obstacle.
    if (!(error instanceof PyError)) throw error;
    const file = nearestProject(host, request.sources.folder);
    const found = file ? await readFolder(context, request, dirname(file)) : undefined;
    return projectOf(context, request, found ?? { kind: "none", folder: request.sources.folder, passedOver: file });
  });
  // A pyproject.toml that only configures other tools still marks the top of a project.
  const isMarked = project.kind === "none" && basename(project.passedOver) === "pyproject.toml";
  const folder = isMarked ? dirname(project.passedOver) : project.folder;
  const prefix = named ? resolve(host.cwd, named) : join(folder, ".venv");
  if (flags.isOn("link")) return link(context, prefix, flags.text("link"), flags.isOn("clear"));

  await enterCache(context);
  await exclusively(context, venvSubject(host, prefix), async () => {
    const criteria = criteriaOf(project, request.python);
    if (!flags.isOn("clear") && (isVenv(host, prefix) || isPointer(context, prefix)))
      return keep(context, followMarker(host, prefix), criteria);
    if (!isPointer(context, prefix)) requireReplaceable(host, prefix);
    const { first: interpreter } = await choosePython(context, project, request);
    const session = await openSession(context, (project.kind === "project" ? project : request).settings, interpreter);
    if (isPointer(context, prefix)) await remove(prefix);
    await buildVenv(host, prefix, interpreter, async (layout) => {
      if (flags.text("withPip") === "local") await installPins(session, layout, [await pipPin(session)]);
      else if (!flags.isOn("withoutPip")) await addSharedPip(session, layout);
    });
    rememberConsent(host, prefix);
    ui.note(`Created ${prefix} with ${describeInterpreter(interpreter)}`);
  });
};

/** A venv that is there stays as it is. That is a failure only if it is not what was asked for. */
async function keep(context: Context, prefix: string, criteria: BaseCriteria): Promise<void> {
  const { host, ui } = context;
  requireTrustedVenv(host, { prefix, marker: prefix });
  confirmTracked(context, prefix);
  const problem =
    venvProblem(host, prefix) ||
    pythonMismatch(host, await requireInterpreter(host, venvPython(host, prefix)), criteria);
  if (problem)
    throw new PyError(
      `there is a venv at ${prefix} already, but ${problem.replace(", but ", ", and ")}`,
      "pass --clear to replace it",
    );
  ui.note(`There is a venv at ${prefix} already; --clear would replace it`);
}

/** A link, or a `.venv` file that names a venv. Replacing one leaves what it points at alone. */
function isPointer({ host }: Context, path: string): boolean {
  if (lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) return true;
  return (
    basename(path) === ".venv" && isFile(host, path) && host.read(path, SMALL_FILE).trim().split("\n").length === 1
  );
}

function remove(path: string): Promise<void> {
  return withScratch(dirname(path), (scratch) => rename(path, join(scratch, "old")));
}

async function link(context: Context, marker: string, named: string, clear: boolean): Promise<void> {
  const { host, ui } = context;
  const given = named || host.variable("VIRTUAL_ENV");
  if (given === "") throw usageError("no venv is active", "name one: py venv --link PATH");
  const target = resolve(host.cwd, given);
  const problem = namedVenvProblem(host, target);
  if (problem) throw new PyError(`${target} cannot be linked to: ${problem}`);
  if (host.real(marker) === host.real(target)) return;
  if (!isPointer(context, marker) && host.linkOwner(marker) >= 0) {
    requireReplaceable(host, marker);
    if (!clear) throw new PyError(`there is a venv at ${marker} already`, "pass --clear to replace it with the link");
  }
  if (host.linkOwner(marker) >= 0) await remove(marker);
  if (!linkAtomically(marker, target)) writeAtomically(marker, `${target}\n`);
  ui.note(`Linked ${marker} to ${target}`);
}

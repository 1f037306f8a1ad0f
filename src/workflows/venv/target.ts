// Which venv a project goes into, and whether the one that is there will do.

import { basename, dirname, join, resolve } from "node:path";
import { dayOf } from "../../base/day";
import { PyError } from "../../base/error";
import { requireReplaceable } from "../../environment/replace";
import { confirmTracked } from "../../interpreters/consent";
import { requireTarget } from "../../interpreters/obtain";
import { asFoundPython, describeInterpreter, type Interpreter, requireInterpreter } from "../../interpreters/probe";
import { type BaseCriteria, canMeet } from "../../locate/base-python";
import { activatedEnvironment, interpreterAt, optionRequest } from "../../locate/choose";
import { namedInterpreter, versionFileEntries, versionFileWarnings } from "../../locate/defaults";
import type { Host } from "../../locate/host";
import { fitsVersion, parseRequest, rangeRequest, satisfies } from "../../locate/request";
import {
  activeConda,
  type FoundVenv,
  followMarker,
  isVenv,
  nearestVenv,
  requireTrustedVenv,
  requireWorkingVenv,
  venvProblem,
  venvPython,
  venvSettings,
  venvsIn,
} from "../../locate/venv";
import type { Context } from "../../system/context";
import { attempt } from "../../system/node-host";
import { criteriaOf } from "./choose-python";
import type { Project } from "./project";
import { needsDating } from "./venv-date";

interface VenvPlace extends FoundVenv {
  /** It lies in the project's own folder, so it may be rebuilt. */
  isOwn: boolean;
}

export interface TargetVenv {
  prefix: string;
  /** None if it has to be made, perhaps in the place of one that does not fit. */
  interpreter: Interpreter | undefined;
  rebuildReason: string | undefined;
}

/** The path with the links in its folders resolved, but not itself. */
function unfollowed(host: Host, path: string): string {
  return join(host.real(dirname(path)), basename(path));
}

/** The subject of a venv's mutex: the same by every path to it, before it exists and after. */
export function venvSubject(host: Host, prefix: string): string {
  return host.real(unfollowed(host, prefix));
}

/** `named` is the value of `--venv`. */
export function findPlace(context: Context, { kind, folder }: Project, named: string): VenvPlace {
  const { host, ui, inputs } = context;
  if (named) {
    const marker = resolve(host.cwd, named);
    return { marker, prefix: followMarker(host, marker), isOwn: false };
  }
  const active = host.variable("VIRTUAL_ENV") && resolve(host.cwd, host.variable("VIRTUAL_ENV"));
  if (kind !== "project" && active && activatedEnvironment(host))
    return { marker: active, prefix: active, isOwn: false };
  const usual = join(folder, ".venv");
  const found = kind === "project" ? venvsIn(host, folder, true)[0] : nearestVenv(host, folder);
  const { marker, prefix } = found ?? { marker: usual, prefix: usual };
  if (found) requireTrustedVenv(host, found);
  if (found) confirmTracked(context, prefix);
  if (marker !== prefix) inputs.witness("stamp", marker);
  if (marker !== usual) inputs.witness("kind", usual);
  inputs.variable("PYLAUNCH_VENV_NAMES");
  if (active && host.real(active) !== host.real(prefix)) {
    ui.warn(`the project's own venv is used, not the activated ${active}; \`py venv --link\` would make that its venv`);
  }
  if (!active && activeConda(host)) ui.warn(`packages go into ${prefix}, not into the activated conda environment`);
  const isLink = host.linkOwner(marker) >= 0 && host.real(prefix) !== unfollowed(host, marker);
  return { marker, prefix, isOwn: dirname(marker) === folder && !isLink };
}

/** Why a venv's Python is not what is wanted; "" if it is. A free-threaded venv stays so unless `--python` says otherwise. */
export function pythonMismatch(host: Host, interpreter: Interpreter, criteria: BaseCriteria): string {
  const python = asFoundPython(interpreter, interpreter.executable);
  const differs = (wanted: string) => `it has ${describeInterpreter(interpreter)}, but ${wanted}`;
  if (criteria.python) {
    const path = interpreterAt(host, criteria.python);
    const isSame = path
      ? host.real(path) === host.real(interpreter.executable)
      : satisfies(optionRequest(criteria.python), python);
    return isSame ? "" : differs(`--python asks for ${criteria.python}`);
  }
  const range = rangeRequest(criteria.requiresPython, "requires-python");
  if (fitsVersion(range, python) === "no") return differs(`requires-python is ${range.text}`);
  const file = criteria.versionFile;
  const entries = (file ? versionFileEntries(host, file) : [])
    .filter((entry) => parseRequest(entry) || entry === "system" || namedInterpreter(host, entry, dirname(file)))
    .map(parseRequest);
  const pinned = entries.filter((request) => !request || canMeet(request, range));
  const fits = pinned.some(
    (request) =>
      !request || satisfies({ ...request, freeThreaded: request.freeThreaded || python.freeThreaded }, python),
  );
  return pinned.length === 0 || fits ? "" : differs(`${criteria.versionFile} asks for ${pinned[0]?.text}`);
}

/** The interpreter of the venv that is there; or why it must be rebuilt; or neither, if there is none. */
interface Verdict {
  interpreter?: Interpreter;
  why?: string;
}

async function examine(
  context: Context,
  place: VenvPlace,
  criteria: BaseCriteria,
  isProject: boolean,
): Promise<Verdict> {
  const { host } = context;
  const { prefix, marker, isOwn } = place;
  if (!isVenv(host, prefix) && marker === prefix && (host.linkOwner(prefix) < 0 || host.stat(prefix).kind === "folder"))
    return {};
  const problem = venvProblem(host, prefix);
  if (problem && isOwn && isProject) return { why: problem };
  requireWorkingVenv(host, place);
  // Its commands name its Python by the old path, which is gone or belongs to another copy of the project.
  const madeAt = attempt(() => String(JSON.parse(venvSettings(host, prefix).get("location") ?? "")), prefix);
  if (isOwn && isProject && host.real(madeAt) !== host.real(prefix))
    return { why: `it was moved or copied from ${madeAt}` };
  const interpreter = await requireInterpreter(host, venvPython(host, prefix));
  const why = pythonMismatch(host, interpreter, isProject ? criteria : { ...criteria, versionFile: "" });
  if (why && !isOwn)
    throw new PyError(`the venv ${prefix} does not fit: ${why}`, `to replace it, run: py venv --clear ${prefix}`);
  return why ? { why } : { interpreter: requireTarget(interpreter) };
}

/** A venv that `py` made is made anew for another date. Any other is the user's, and keeps its Python. */
function underDate(
  context: Context,
  { prefix, isOwn }: VenvPlace,
  { settings }: Project,
  interpreter: Interpreter,
): Verdict {
  if (settings.asOf === undefined || !needsDating(context, prefix, settings)) return { interpreter };
  if (isOwn && venvSettings(context.host, prefix).has("pylaunch"))
    return { why: `it was not made for ${dayOf(settings.asOf)}` };
  context.ui.warn(
    `${prefix} keeps ${describeInterpreter(interpreter)} in spite of --as-of, which rebuilds only a venv that py made for this folder`,
  );
  return { interpreter };
}

/** Whether the venv at a place can stay. */
export async function examineVenv(
  context: Context,
  place: VenvPlace,
  project: Project,
  python: string,
): Promise<TargetVenv> {
  const { host, inputs, ui } = context;
  const { versionFile } = project;
  const isProject = project.kind === "project";
  if (versionFile) inputs.witness("stamp", versionFile);
  const found = await examine(context, place, criteriaOf(project, python), isProject);
  const { interpreter, why } = found.interpreter ? underDate(context, place, project, found.interpreter) : found;
  if (interpreter && isProject && !python)
    for (const warning of versionFileWarnings(host, versionFile)) ui.warn(warning);
  if (!interpreter) requireReplaceable(host, place.prefix);
  return { prefix: place.prefix, interpreter, rebuildReason: why };
}

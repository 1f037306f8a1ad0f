// The Pythons for a new environment, in the order in which they are tried. Pins are often older than the newest Python,
// and have no wheels for it, so an older one that is installed may serve where nobody has asked for a particular one.
import { BuildFailure } from "../../build/failure";
import { machineOf } from "../../interpreters/machine";
import { obtainPython, type PythonCriteria, withMinor } from "../../interpreters/obtain";
import { describeInterpreter, type Interpreter } from "../../interpreters/probe";
import { minorsNear } from "../../interpreters/release-calendar";
import { chooseBase } from "../../locate/base-python";
import { oldestMinorOf } from "../../lock/oldest-python";
import type { Settings } from "../../requirements/settings";
import type { Conflict } from "../../resolver/explain";
import type { Rejection } from "../../resolver/provider";
import { allows, parseLenientSpecifier } from "../../standards/specifier";
import type { Context } from "../../system/context";
import { Inputs } from "../../system/inputs";
import { attempt } from "../../system/node-host";
import { SilentReporter } from "../../system/reporter";
import { openSession, type Session } from "../session";
import { pythonForLock } from "./lock-python";
import type { Project } from "./project";
import type { Request, SelectionRequest } from "./request";

export interface PythonChoice {
  first: Interpreter;
  /** Those to try next, in order. They are looked for only when they are needed. Unset if the choice is not open. */
  others?(): AsyncIterable<Interpreter>;
}

export function criteriaOf({ requiresPython, versionFile, settings }: Project, python: string): PythonCriteria {
  return { python, requiresPython, versionFile, asOf: settings.asOf };
}

export function onlyPython(first: Interpreter): PythonChoice {
  return { first };
}

export async function choosePython(
  context: Context,
  project: Project,
  request: SelectionRequest & Pick<Request, "python" | "dryRun">,
): Promise<PythonChoice> {
  const { lock, settings } = project;
  // A date's Python may be older than those that the lock is for.
  const floor = lock && settings.asOf !== undefined && settings.upgrade.length === 0 && `>=3.${oldestMinorOf(lock)}`;
  const requiresPython = [project.requiresPython, floor].filter(Boolean).join(",");
  const criteria = { ...criteriaOf(project, request.python), requiresPython };
  const choice = await pythonsFor(context, criteria, settings.offline || request.dryRun);
  return lock ? onlyPython(await pythonForLock(context, project, request, choice)) : choice;
}

/** The same without a project. The first one is downloaded if need be, unless `isOffline`. */
export async function pythonsFor(
  context: Context,
  criteria: PythonCriteria,
  isOffline: boolean,
): Promise<PythonChoice> {
  const first = await obtainPython(context, criteria, isOffline);
  if (criteria.python || criteria.versionFile) return onlyPython(first);
  // How a Python was found does not matter once its environment is there.
  const unwitnessed = { ...context, inputs: new Inputs(context.host), ui: new SilentReporter(context.host) };
  return { first, others: () => otherPythons(unwitnessed, criteria, first) };
}

/** A lock is for all Pythons, so any that the project allows serves to make or to read one. */
export async function sessionForLocking(context: Context, project: Project, python: string): Promise<Session> {
  const { settings } = project;
  return openSession(context, settings, await obtainPython(context, criteriaOf(project, python), settings.offline));
}

/** The other installed Pythons that the criteria allow, one of each minor version: the older ones, or for a date the nearest. */
async function* otherPythons(
  context: Context,
  criteria: PythonCriteria,
  first: Interpreter,
): AsyncIterable<Interpreter> {
  const own = first.platform.minor;
  for (const minor of minorsNear(own).filter((each) => (criteria.asOf === undefined ? each < own : each !== own))) {
    const narrowed = { python: "", requiresPython: withMinor(criteria.requiresPython, minor), versionFile: "" };
    if (attempt(() => chooseBase(context.host, narrowed).path, "")) yield await obtainPython(context, narrowed, true);
  }
}

/** Ends the work on one Python, since another may have a solution. */
class NextPython extends Error {
  constructor(readonly candidates: Candidate[] = []) {
    super();
  }
}

interface Candidate {
  interpreter: Interpreter;
  reason: string;
}

/**
 * Does `work`, which resolves, on the first Python that the requirements do not rule out. That is settled before anyone
 * is asked for permission to build. `venv` is the environment to install into, if there is one.
 */
export async function onFittingPython<T>(
  context: Context,
  choice: PythonChoice,
  { settings, venv }: { settings: Settings; venv?: string },
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const on = async (interpreter: Interpreter, onConflict?: Session["onConflict"]) =>
    work({ ...(await openSession(context, settings, interpreter, venv)), onConflict });
  let candidates: Candidate[];
  try {
    return await on(choice.first, async (conflict) => {
      const found = isOfPython(conflict) ? await candidatesFor(choice, conflict) : [];
      if (found.length > 0) throw new NextPython(found);
    });
  } catch (error) {
    candidates = error instanceof NextPython ? error.candidates : await candidatesForBuild(choice, error);
    if (candidates.length === 0) throw error;
  }
  for (let next = candidates.shift(); next; next = candidates.shift()) {
    const { interpreter, reason } = next;
    try {
      return await context.ui.prefaced(`Taking ${describeInterpreter(interpreter)}: ${reason}`, () =>
        on(interpreter, async (conflict) => {
          // A package that has to be built on every Python speaks against none.
          if (isOfPython(conflict) || !conflict.rejections.some(({ rejection }) => rejection.needsBuild))
            throw new NextPython();
        }),
      );
    } catch (error) {
      if (error instanceof NextPython) continue;
      candidates = await candidatesForBuild(choice, error, interpreter);
      if (candidates.length === 0) throw error;
    }
  }
  return on(choice.first);
}

/** The Pythons before `tried` that still have what a failed build lacked, newest first. */
async function candidatesForBuild(choice: PythonChoice, error: unknown, tried = choice.first): Promise<Candidate[]> {
  if (!(error instanceof BuildFailure) || !error.dropped?.last.startsWith("3.")) return [];
  const { what, last } = error.dropped;
  const reason = `the build of ${error.source.label} needs ${what}, which is not part of Python after ${last}`;
  const newest = Math.min(Number(last.slice(2)), tried.platform.minor - 1);
  const candidates: Candidate[] = [];
  for await (const interpreter of choice.others?.() ?? [])
    if (interpreter.platform.minor <= newest) candidates.push({ interpreter, reason });
  return candidates;
}

function isOfPython({ rejections }: Conflict): boolean {
  return rejections.some(({ rejection }) => rejection.wheelsFor ?? rejection.requiresPython);
}

async function candidatesFor({ others }: PythonChoice, { rejections }: Conflict): Promise<Candidate[]> {
  const candidates: Candidate[] = [];
  for await (const interpreter of others?.() ?? []) {
    const cause = rejections.find(({ rejection }) => mayServe(rejection, interpreter));
    if (cause) candidates.push({ interpreter, reason: `${cause.label} ${cause.rejection.text}` });
  }
  return candidates;
}

function mayServe({ wheelsFor, requiresPython }: Rejection, interpreter: Interpreter): boolean {
  if (requiresPython) return allows(parseLenientSpecifier(requiresPython), machineOf(interpreter).python);
  return !!wheelsFor?.includes(interpreter.platform.minor);
}

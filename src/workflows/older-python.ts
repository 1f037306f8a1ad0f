// Pins are often older than the newest Python, and have no wheels for it. An older Python that is installed may serve.
import { PyError } from "../base/error";
import { machineOf, OLDEST_MINOR } from "../interpreters/machine";
import { obtainPython } from "../interpreters/obtain";
import { describeInterpreter, type Interpreter } from "../interpreters/probe";
import { type BaseCriteria, chooseBase } from "../locate/base-python";
import type { ResolveAgain } from "../resolution/resolve-context";
import { Conflict } from "../resolver/explain";
import type { Rejection } from "../resolver/provider";
import type { Name } from "../standards/name";
import { allows, parseLenientSpecifier } from "../standards/specifier";
import type { Context } from "../system/context";
import { Inputs } from "../system/inputs";
import { attempt } from "../system/node-host";
import { SilentReporter } from "../system/reporter";
import { openSession, type Session } from "./session";

/** Whether nobody has asked for a particular Python. */
export function isPythonOpen({ python, versionFile }: BaseCriteria): boolean {
  return !python && !versionFile;
}

/** The installed Pythons before `usual` that the criteria allow, newest first, one of each minor version. */
export async function* olderPythons(
  context: Context,
  criteria: BaseCriteria,
  usual: Interpreter,
): AsyncGenerator<Interpreter> {
  for (let minor = usual.platform.minor - 1; minor >= OLDEST_MINOR; minor--) {
    const requiresPython = [criteria.requiresPython, `==3.${minor}.*`].filter(Boolean).join(",");
    const narrowed = { ...criteria, requiresPython };
    if (attempt(() => chooseBase(context.host, narrowed).path, "")) yield await obtainPython(context, narrowed, true);
  }
}

/** A Python on which the requirements can be met. Thrown, it ends the work on the usual one. */
class OlderPython extends Error {
  constructor(
    readonly interpreter: Interpreter,
    reason: string,
  ) {
    super(`Taking ${describeInterpreter(interpreter)}: ${reason}`);
  }
}

/**
 * Does `work`, which fills a new environment. If the requirements rule the session's Python out, and an older one meets
 * them, it is done again with that, before anyone is asked for leave to build.
 */
export async function onFittingPython<T>(
  session: Session,
  criteria: BaseCriteria,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  if (!isPythonOpen(criteria)) return work(session);
  const { context, settings } = session;
  const onConflict = async (conflict: Conflict, again: ResolveAgain) => {
    const older = await findOlder(session, criteria, conflict, again);
    if (older) throw older;
  };
  try {
    return await work({ ...session, onConflict });
  } catch (error) {
    if (!(error instanceof OlderPython)) throw error;
    context.ui.note(error.message);
    return work(await openSession(context, settings, error.interpreter));
  }
}

/** The same choice, made ahead at the price of a resolution. Nothing if the session's Python stays. */
export async function olderPythonFor(
  session: Session,
  criteria: BaseCriteria,
  resolve: ResolveAgain,
): Promise<OlderPython | undefined> {
  if (!isPythonOpen(criteria)) return undefined;
  const obstacle = await obstacleOn(session, session.interpreter, resolve);
  return obstacle instanceof Conflict ? findOlder(session, criteria, obstacle, resolve) : undefined;
}

/** What is only tried says nothing, and is no witness: how a Python was found does not matter once its environment is there. */
function aside(context: Context): Context {
  return { ...context, inputs: new Inputs(context.host), ui: new SilentReporter(context.host) };
}

function isOfPython({ rejections }: Conflict): boolean {
  return rejections.some(({ rejection }) => rejection.wheelsFor ?? rejection.requiresPython);
}

function mayServe({ wheelsFor, requiresPython }: Rejection, interpreter: Interpreter): boolean {
  if (requiresPython) return allows(parseLenientSpecifier(requiresPython), machineOf(interpreter).python);
  return !!wheelsFor?.includes(interpreter.platform.minor);
}

async function findOlder(
  session: Session,
  criteria: BaseCriteria,
  conflict: Conflict,
  resolve: ResolveAgain,
): Promise<OlderPython | undefined> {
  if (!isOfPython(conflict)) return undefined;
  for await (const older of olderPythons(aside(session.context), criteria, session.interpreter)) {
    const cause = conflict.rejections.find(({ rejection }) => mayServe(rejection, older));
    if (cause && !(await obstacleOn(session, older, resolve)))
      return new OlderPython(older, `${cause.label} ${cause.rejection.text}`);
  }
  return undefined;
}

/** Why the requirements cannot be met on a Python. A package that has to be built on all of them speaks against none. */
async function obstacleOn(
  { context, settings }: Session,
  interpreter: Interpreter,
  resolve: ResolveAgain,
): Promise<PyError | undefined> {
  const session = await openSession(aside(context), settings, interpreter);
  for (const leftOut: Name[] = []; ; ) {
    try {
      await resolve(session, leftOut);
      return undefined;
    } catch (error) {
      if (!(error instanceof PyError)) throw error;
      if (!(error instanceof Conflict) || isOfPython(error)) return error;
      const name = error.rejections.find(({ rejection }) => rejection.needsBuild)?.name;
      if (!name || leftOut.includes(name)) return error;
      leftOut.push(name);
    }
  }
}

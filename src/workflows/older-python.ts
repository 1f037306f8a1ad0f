// Pins are often older than the newest Python, and have no wheels for it. An older Python that is installed may serve.
import { PyError } from "../base/error";
import { machineOf, OLDEST_MINOR } from "../interpreters/machine";
import { obtainPython } from "../interpreters/obtain";
import { describeInterpreter, type Interpreter } from "../interpreters/probe";
import { type BaseCriteria, chooseBase } from "../locate/base-python";
import { exclusionOf } from "../project/ties";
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

/** Ends the work on one Python, since the requirements can be met on another. */
class OlderPython extends Error {
  constructor(
    readonly interpreter: Interpreter,
    readonly reason: string,
  ) {
    super();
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
  try {
    return await work({ ...session, onConflict: (conflict, again) => tryOlder(session, criteria, conflict, again) });
  } catch (error) {
    if (!(error instanceof OlderPython)) throw error;
    context.ui.note(`Taking ${describeInterpreter(error.interpreter)}: ${error.reason}`);
    return work(await openSession(context, settings, error.interpreter));
  }
}

function isOfPython({ wheelsFor, requiresPython }: Rejection): boolean {
  return !!wheelsFor || !!requiresPython;
}

function mayServe({ wheelsFor, requiresPython }: Rejection, interpreter: Interpreter): boolean {
  if (requiresPython) return allows(parseLenientSpecifier(requiresPython), machineOf(interpreter).python);
  return !!wheelsFor?.includes(interpreter.platform.minor);
}

async function tryOlder(
  { context, settings, interpreter }: Session,
  criteria: BaseCriteria,
  { rejections }: Conflict,
  again: ResolveAgain,
): Promise<void> {
  if (!rejections.some(({ rejection }) => isOfPython(rejection))) return;
  // How a new environment's Python was found does not matter once that is there.
  const aside = { ...context, inputs: new Inputs(context.host), ui: new SilentReporter(context.host) };
  for await (const older of olderPythons(aside, criteria, interpreter)) {
    const cause = rejections.find(({ rejection }) => mayServe(rejection, older));
    if (cause && (await resolvesOn(await openSession(aside, settings, older), again)))
      throw new OlderPython(older, `${cause.label} ${cause.rejection.text}`);
  }
}

/** A package that has to be built on every Python speaks against none of them. */
async function resolvesOn(session: Session, again: ResolveAgain): Promise<boolean> {
  for (const leftOut: Name[] = []; ; ) {
    try {
      await again(session, leftOut.map(exclusionOf));
      return true;
    } catch (error) {
      if (!(error instanceof PyError)) throw error;
      const rejections = error instanceof Conflict ? error.rejections : [];
      const name = rejections.find(({ rejection }) => rejection.needsBuild)?.name;
      if (!name || leftOut.includes(name) || rejections.some(({ rejection }) => isOfPython(rejection))) return false;
      leftOut.push(name);
    }
  }
}

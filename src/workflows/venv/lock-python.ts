// The Python for a new venv of a locked project. A lock is often older than the newest Python, and has no wheels for it.
import { EMPTY_VENV } from "../../distributions/venv-contents";
import { machineOf } from "../../interpreters/machine";
import { describeInterpreter, type Interpreter } from "../../interpreters/probe";
import { EntryOrigins, labelOf } from "../../lock/entry-origin";
import type { LockUse } from "../../lock/install/lock-use";
import { allDeclared } from "../../lock/install/stated";
import { entriesHere } from "../../lock/pins";
import { bestWheel } from "../../resolution/file-selection";
import type { RequirementSet } from "../../selection/catalog";
import { withoutProject } from "../../selection/flags";
import { partsOf, select, setsOf } from "../../selection/select";
import type { LockedPackage, Pylock } from "../../standards/pylock";
import type { Context } from "../../system/context";
import { undefinedOnError } from "../../system/errors";
import { attempt } from "../../system/node-host";
import { openSession } from "../session";
import type { Project } from "./project";
import type { SelectionRequest } from "./request";
import { lockRequestOf, scopeOf } from "./scope";

/** `py run pytest` adds these to the venv later, so its Python should serve them too. */
const FOR_TESTS = /^(dev|tests?|testing)$/;

/** The entries that have wheels, but none for a Python. */
interface Unserved {
  selected: LockedPackage[];
  withTests: LockedPackage[];
}

/** The first, unless the lock lacks wheels for it, and one of the others has them all. */
export async function pythonForLock(
  context: Context,
  project: Project,
  request: SelectionRequest,
  { first, others }: { first: Interpreter; others?(): AsyncIterable<Interpreter> },
): Promise<Interpreter> {
  const { lock } = project;
  if (!lock || !others || !mayLackWheels(lock, first)) return first;
  // What is wrong with the lock or the flags is for the sync itself to report.
  const examine = (interpreter: Interpreter) => undefinedOnError(unservedOn(context, project, request, interpreter));
  const lacking = await examine(first);
  if (!lacking?.withTests.length) return first;
  let partly: Interpreter | undefined;
  for await (const other of others()) {
    const unserved = await examine(other);
    if (unserved?.withTests.length === 0) return announced(context, lock, lacking.withTests, first, other);
    if (unserved?.selected.length === 0 && lacking.selected.length > 0) partly ??= other;
  }
  return partly ? announced(context, lock, lacking.selected, first, partly) : first;
}

function mayLackWheels({ packages }: Pylock, interpreter: Interpreter): boolean {
  const { ranking } = machineOf(interpreter);
  // Two hashes are nearly always those of the source and of a wheel for every Python.
  return packages.some(
    ({ wheels, hashes = [] }) =>
      hashes.length > 2 || (wheels.length > 0 && !bestWheel(wheels, ({ name }) => name, ranking)),
  );
}

async function unservedOn(
  context: Context,
  project: Project,
  { selection, local }: SelectionRequest,
  interpreter: Interpreter,
): Promise<Unserved> {
  const session = await openSession(context, { ...project.settings, upgrade: [] }, interpreter);
  const dependencies = withoutProject(local);
  const scope = await scopeOf(session, project, { selection, local: dependencies, lockMode: "frozen" }, EMPTY_VENV);
  const use = scope.lockUse as LockUse;
  const { lock } = use;
  const entriesOf = (sets: RequirementSet[]) => entriesHere(session, lock, lockRequestOf(scope, use, partsOf(sets)));
  const sets = setsOf(select(scope.catalog, selection));
  const selected = entriesOf(sets);
  const forTests = scope.catalog.sets.filter(({ name }) => FOR_TESTS.test(name));
  const all = new Set([...selected, ...attempt(() => entriesOf([...sets, ...forTests]), [])]);
  const origins = new EntryOrigins(session, lock, allDeclared(use.declared));
  const withTests = (
    await Promise.all([...all].map(async (entry) => ((await origins.lacksWheel(entry)) ? [entry] : [])))
  ).flat();
  return { selected: withTests.filter((entry) => selected.includes(entry)), withTests };
}

function announced(
  { ui }: Context,
  lock: Pylock,
  entries: LockedPackage[],
  usual: Interpreter,
  chosen: Interpreter,
): Interpreter {
  const more = entries.length > 3 ? ` and ${entries.length - 3} more` : "";
  ui.note(
    `Taking ${describeInterpreter(chosen)}: ${lock.file} has no wheel of ${entries.slice(0, 3).map(labelOf).join(", ")}${more} for ${describeInterpreter(usual)}`,
  );
  return chosen;
}

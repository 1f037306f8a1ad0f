// The Python for a new venv of a locked project. A lock is often older than the newest Python, and has no wheels for it.
import { PyError } from "../base/error";
import { EMPTY_VENV } from "../distributions/venv-contents";
import { machineOf } from "../interpreters/machine";
import { describeInterpreter, type Interpreter } from "../interpreters/probe";
import type { BaseCriteria } from "../locate/base-python";
import { EntryOrigins, labelOf } from "../lock/entry-origin";
import { entriesHere } from "../lock/pins";
import { bestWheel } from "../resolution/file-selection";
import { everything } from "../resolution/roots";
import type { LockedPackage, Pylock } from "../standards/pylock";
import type { Context } from "../system/context";
import { attempt } from "../system/node-host";
import type { EnvironmentSpec } from "./environment-spec";
import { allDeclared, lockRequest } from "./locked-request";
import { isPythonOpen, olderPythons } from "./older-python";
import type { EnvironmentOptions } from "./options";
import { openSession } from "./session";
import { lockUseOf } from "./spec-pins";

/** `py run pytest` adds these to the venv later, so its Python should serve them too. */
const FOR_TESTS = /^(dev|tests?|testing)$/;

/** The entries that have wheels, but none for a Python. */
interface Unserved {
  selected: LockedPackage[];
  withTests: LockedPackage[];
}

/** `usual`, unless nobody asked for that one, the lock lacks wheels for it, and an older installed Python has them all. */
export async function pythonForLock(
  context: Context,
  spec: EnvironmentSpec,
  options: EnvironmentOptions,
  criteria: BaseCriteria,
  usual: Interpreter,
): Promise<Interpreter> {
  const { lock } = spec;
  if (!lock || !isPythonOpen(criteria) || !mayLackWheels(lock, usual)) return usual;
  // What is wrong with the lock or the options is for the sync itself to report.
  const examine = (interpreter: Interpreter) =>
    unservedOn(context, { ...spec, lock }, options, interpreter).catch((error) => {
      if (error instanceof PyError) return undefined;
      throw error;
    });
  const lacking = await examine(usual);
  if (!lacking?.withTests.length) return usual;
  let chosen: Interpreter | undefined;
  for await (const other of olderPythons(context, criteria, usual)) {
    const unserved = await examine(other);
    if (unserved?.withTests.length === 0) return announced(context, lock, lacking.withTests, usual, other);
    if (unserved?.selected.length === 0 && lacking.selected.length > 0) chosen ??= other;
  }
  return chosen ? announced(context, lock, lacking.selected, usual, chosen) : usual;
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
  spec: EnvironmentSpec & { lock: Pylock },
  given: EnvironmentOptions,
  interpreter: Interpreter,
): Promise<Unserved> {
  const { lock } = spec;
  const session = await openSession(context, spec.settings, interpreter);
  const { use, options } = await lockUseOf(session, spec, { ...given, depsOnly: true }, EMPTY_VENV);
  const request = lockRequest(lock, use.declared, options);
  const selected = entriesHere(session, lock, request);
  const known = use.declared ? everything(use.declared.roots) : lock;
  const widened = (kind: "extras" | "groups") => [
    ...request.selected[kind],
    ...known[kind].filter((name) => FOR_TESTS.test(name)),
  ];
  const wider = { ...request.selected, extras: widened("extras"), groups: widened("groups") };
  const all = new Set([...selected, ...attempt(() => entriesHere(session, lock, { ...request, selected: wider }), [])]);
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

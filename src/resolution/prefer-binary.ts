// Where another release's wheel goes before a build: with pip's `prefer-binary`; and with `--as-of`, where the source is
// too old for the Python, or its build has failed.
import { BuildFailure, quoted } from "../build/failure";
import { isWheel } from "../distributions/origin";
import { Conflict } from "../resolver/explain";
import type { Problem } from "../resolver/problem";
import type { Rejection } from "../resolver/provider";
import type { Name } from "../standards/name";
import type { PackageCandidate } from "./candidate";
import { predatesPython } from "./release-dates";
import type { ResolveContext } from "./resolve-context";

const DOES_NOT_BUILD: Rejection = { text: "has only source, which does not build here" };
const SHOWN_LINES = 5;

function lacksWheel({ file, siblings }: PackageCandidate): Rejection | undefined {
  const isLacking = file && !isWheel(file) && siblings?.all().findLast((other) => other.file && isWheel(other.file));
  return isLacking ? { text: "has no wheel, unlike another release" } : undefined;
}

/** A package is built after all where none of its wheels will do. */
export async function preferringWheels<T>(
  { context, settings, machine, onConflict }: ResolveContext,
  attempt: (rejects?: Problem<PackageCandidate>["rejects"]) => Promise<T>,
): Promise<T> {
  if (!settings.preferBinary && settings.asOf === undefined) return attempt();
  const built = new Set<Name>();
  const ours = new Set<Rejection | undefined>();
  const failures = new Map<Name, BuildFailure>();
  const rejects = (candidate: PackageCandidate) => {
    const { name, file } = candidate;
    if (file && !isWheel(file) && failures.has(name)) return DOES_NOT_BUILD;
    if (built.has(name)) return undefined;
    const rejection = settings.preferBinary ? lacksWheel(candidate) : predatesPython(machine, candidate);
    ours.add(rejection);
    return rejection;
  };
  for (;;) {
    try {
      const resolved = await attempt(rejects);
      for (const [name, { source, output }] of failures)
        context.ui.warn(
          `${source.label} could not be built, so a release of ${name} with a wheel is taken:\n${quoted(output, SHOWN_LINES)}`,
        );
      return resolved;
    } catch (error) {
      if (error instanceof BuildFailure && settings.asOf !== undefined) {
        const { name, isRelease } = error.source;
        if (!name || !isRelease || failures.has(name)) throw error;
        failures.set(name, error);
        continue;
      }
      if (!(error instanceof Conflict)) throw error;
      const blocked = error.rejections.find(({ rejection }) => ours.has(rejection));
      if (!blocked)
        throw (
          failures.get(error.rejections.find(({ rejection }) => rejection === DOES_NOT_BUILD)?.name as Name) ?? error
        );
      // Another Python that has the wheel is better than a build.
      if (blocked.rejection.wheelsFor) await onConflict?.(error);
      built.add(blocked.name);
    }
  }
}

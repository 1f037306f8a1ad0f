// Where another release's wheel goes before a build: with pip's `prefer-binary`, and for source too old for the Python.
import { isWheel } from "../distributions/origin";
import { Conflict } from "../resolver/explain";
import type { Problem } from "../resolver/problem";
import type { Rejection } from "../resolver/provider";
import type { Name } from "../standards/name";
import type { PackageCandidate } from "./candidate";
import { predatesPython } from "./release-dates";
import type { ResolveContext } from "./resolve-context";

function lacksWheel({ file, siblings }: PackageCandidate): Rejection | undefined {
  const isLacking = file && !isWheel(file) && siblings?.findLast((other) => other.file && isWheel(other.file));
  return isLacking ? { text: "has no wheel, unlike another release" } : undefined;
}

/** A package is built after all where none of its wheels will do. */
export async function preferringWheels<T>(
  { settings, machine }: ResolveContext,
  attempt: (rejects?: Problem<PackageCandidate>["rejects"]) => Promise<T>,
): Promise<T> {
  if (!settings.preferBinary && settings.asOf === undefined) return attempt();
  const built = new Set<Name>();
  const ours = new Set<Rejection | undefined>();
  const rejects = (candidate: PackageCandidate) => {
    if (built.has(candidate.name)) return undefined;
    const rejection = settings.preferBinary ? lacksWheel(candidate) : predatesPython(machine, candidate);
    ours.add(rejection);
    return rejection;
  };
  for (;;) {
    try {
      return await attempt(rejects);
    } catch (error) {
      const blocked = error instanceof Conflict && error.rejections.find(({ rejection }) => ours.has(rejection));
      if (!blocked) throw error;
      built.add(blocked.name);
    }
  }
}

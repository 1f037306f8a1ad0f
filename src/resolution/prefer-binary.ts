// pip's `prefer-binary`: an older release with a wheel goes before a newer one that would have to be built.
import { isWheel } from "../distributions/origin";
import { Conflict } from "../resolver/explain";
import type { Problem } from "../resolver/problem";
import type { Rejection } from "../resolver/provider";
import type { Name } from "../standards/name";
import type { PackageCandidate } from "./candidate";

const HAS_NO_WHEEL: Rejection = { text: "has no wheel, unlike another release" };

/** A package is built after all where none of its wheels will do. */
export async function preferringWheels<T>(
  attempt: (rejects: Problem<PackageCandidate>["rejects"]) => Promise<T>,
): Promise<T> {
  const built = new Set<Name>();
  const hasWheel = ({ file }: PackageCandidate) => !!file && isWheel(file);
  const rejects = (candidate: PackageCandidate) =>
    candidate.file && !hasWheel(candidate) && !built.has(candidate.name) && candidate.siblings?.findLast(hasWheel)
      ? HAS_NO_WHEEL
      : undefined;
  for (;;) {
    try {
      return await attempt(rejects);
    } catch (error) {
      const blocked = error instanceof Conflict && error.rejections.find(({ rejection }) => rejection === HAS_NO_WHEEL);
      if (!blocked) throw error;
      built.add(blocked.name);
    }
  }
}

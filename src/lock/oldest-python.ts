// Locks begin at Python 3.8: for earlier ones nearly every package would need a fork of its own.
import { OLDEST_MINOR, OLDEST_USUAL_MINOR } from "../locate/base-python";
import { contains } from "../standards/marker-feasibility";
import { markerSet, pythonNumber, pythonsFrom, pythonsOf } from "../standards/marker-lowering";
import { and, anyOf, EVERYWHERE, type MarkerSet } from "../standards/marker-set";
import type { Pylock } from "../standards/pylock";
import { parseLenientSpecifier } from "../standards/specifier";

export function pythonsFromMinor(minor: number): MarkerSet {
  return pythonsFrom(pythonNumber([3, minor]));
}

/** The minor version, up to 3.8, before which a lock has no machine. */
export function oldestMinorOf({ environments, requiresPython }: Pylock): number {
  const listed = environments.length > 0 ? anyOf(environments.map((marker) => markerSet(marker, ""))) : EVERYWHERE;
  const machines = and(listed, pythonsOf(parseLenientSpecifier(requiresPython ?? "")));
  let minor = OLDEST_MINOR;
  while (minor < OLDEST_USUAL_MINOR && contains(pythonsFromMinor(minor + 1), machines)) minor++;
  return minor;
}

// The machines for which a lock looks after wheels: each main platform, and each Python.
import { OLDEST_MINOR } from "../../locate/base-python";
import { overlaps } from "../../standards/marker-feasibility";
import { MAJOR, MINOR, pythonsFrom } from "../../standards/marker-lowering";
import { type MarkerSet, without } from "../../standards/marker-set";
import type { Lockable } from "./lockable";
import { MAIN_PLATFORMS } from "./platforms";

export interface WheelNeed {
  label: string;
  machines: MarkerSet;
  /** Whether a release leaves the machines without a wheel. */
  isLackedBy(release: Lockable): boolean;
  /** Whether another release has one for `region`, which is a part of them. */
  isServedBy(release: Lockable, region: MarkerSet): boolean;
}

/**
 * A release that has only wheels is expected to have one for each Python up to this. Later ones may just not have been
 * out yet, and would get some ancient release. It is a constant, since a lock must not depend on the day.
 */
const NEWEST_EXPECTED_MINOR = 14;

/** `releases` are the chosen ones, and `universe` is all the machines of the lock. */
export function wheelNeeds(releases: Lockable[], universe: MarkerSet): WheelNeed[] {
  const newest = releases.reduce((most, each) => Math.max(most, expectedUpTo(each)), 0);
  const pythons = Array.from({ length: newest - OLDEST_MINOR + 1 }, (_, at) => pythonNeed(OLDEST_MINOR + at));
  const platforms = MAIN_PLATFORMS.map(
    (platform): WheelNeed => ({
      label: platform.label,
      machines: platform.machines,
      isLackedBy: (release) => !release.hasWheel(platform, universe),
      isServedBy: (release, region) => release.hasWheel(platform, region),
    }),
  );
  return [...pythons.filter(({ machines }) => overlaps(machines, universe)), ...platforms];
}

/** onnxruntime 1.24 allowed Python 3.10, and had wheels only from 3.11 on. */
function pythonNeed(minor: number): WheelNeed {
  const first = 3 * MAJOR + minor * MINOR;
  const machines = without(pythonsFrom(first), pythonsFrom(first + MINOR));
  const isServedBy = (release: Lockable) => release.hasWheel(undefined, machines);
  return {
    label: `Python 3.${minor}`,
    machines,
    isLackedBy: (release) => !isServedBy(release) && minor <= expectedUpTo(release),
    isServedBy,
  };
}

/** The newest minor version that a release should have a wheel for. With source, newer Pythons can still build it. */
function expectedUpTo({ wheels, sdists }: Lockable): number {
  return wheels.reduce((most, { kind }) => Math.max(most, kind.minor), sdists.length === 0 ? NEWEST_EXPECTED_MINOR : 0);
}

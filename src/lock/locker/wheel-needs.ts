// The machines for which a lock looks after wheels: each main platform, and each Python.
import { isWheel } from "../../distributions/origin";
import type { IndexFile } from "../../index/simple-api";
import { OLDEST_MINOR } from "../../locate/base-python";
import { wheelTags } from "../../standards/filename";
import { overlaps } from "../../standards/marker-feasibility";
import { MAJOR, MINOR, pythonsFrom } from "../../standards/marker-lowering";
import { type MarkerSet, without } from "../../standards/marker-set";
import { hasWheel, MAIN_PLATFORMS } from "./platforms";

export interface WheelNeed {
  label: string;
  machines: MarkerSet;
  /** Whether a release with these files leaves the machines without a wheel. */
  isLackedBy(files: IndexFile[]): boolean;
  /** Whether another release has one for `region`, which is a part of them. */
  isServedBy(files: IndexFile[], region: MarkerSet): boolean;
}

/**
 * A release that has only wheels is expected to have one for each Python up to this. Later ones may just not have been
 * out yet, and would get some ancient release. It is a constant, since a lock must not depend on the day.
 */
const NEWEST_EXPECTED_MINOR = 14;

const ANY_PLATFORM = { tag: /./ };

/** `releases` are the files of each chosen release, and `universe` is all the machines of the lock. */
export function wheelNeeds(releases: IndexFile[][], universe: MarkerSet): WheelNeed[] {
  const newest = releases.reduce((most, files) => Math.max(most, expectedUpTo(files)), 0);
  const pythons = Array.from({ length: newest - OLDEST_MINOR + 1 }, (_, at) => pythonNeed(OLDEST_MINOR + at));
  const platforms = MAIN_PLATFORMS.map(
    (platform): WheelNeed => ({
      label: platform.label,
      machines: platform.machines,
      isLackedBy: (files) => !hasWheel(files, platform, universe),
      isServedBy: (files, region) => hasWheel(files, platform, region),
    }),
  );
  return [...pythons.filter(({ machines }) => overlaps(machines, universe)), ...platforms];
}

/** onnxruntime 1.24 allowed Python 3.10, and had wheels only from 3.11 on. */
function pythonNeed(minor: number): WheelNeed {
  const first = 3 * MAJOR + minor * MINOR;
  const machines = without(pythonsFrom(first), pythonsFrom(first + MINOR));
  const isServedBy = (files: IndexFile[]) => hasWheel(files, ANY_PLATFORM, machines);
  return {
    label: `Python 3.${minor}`,
    machines,
    isLackedBy: (files) => !isServedBy(files) && minor <= expectedUpTo(files),
    isServedBy,
  };
}

/** The newest minor version that a release should have a wheel for. With source, newer Pythons can still build it. */
function expectedUpTo(files: IndexFile[]): number {
  const minors = files.map(({ filename }) => Number(/^(?:cp|py)3(\d\d?)\b/.exec(wheelTags(filename) ?? "")?.[1] ?? 0));
  return Math.max(files.every(isWheel) ? NEWEST_EXPECTED_MINOR : 0, ...minors);
}

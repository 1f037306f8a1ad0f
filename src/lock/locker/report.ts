import { pythonCheck } from "../../resolution/file-selection";
import { warnOfSurprises } from "../../resolution/manifest";
import type { ResolveContext } from "../../resolution/resolve-context";
import { describeGain } from "../../resolution/unbuilt";
import { enumerate } from "../../resolver/explain";
import { isPossible, overlaps } from "../../standards/marker-feasibility";
import { restrict } from "../../standards/marker-lowering";
import { formatMarkerSet } from "../../standards/marker-printing";
import { and, anyOf, type MarkerSet } from "../../standards/marker-set";
import { memo } from "../../system/memo";
import type { Reporter } from "../../system/reporter";
import type { Fork } from "./forks";
import { lockable } from "./lockable";
import type { NeededPackage } from "./packages";
import { MAIN_PLATFORMS } from "./platforms";
import type { LockResolution } from "./resolve-lock";
import { describeSelector } from "./selectors";
import type { Fallback } from "./wheel-fallback";

/** `knownConflicts` were declared, or told of when the previous lock was written. */
export function reportResolution(
  ui: Reporter,
  { branches, selections: { conflicts } }: LockResolution,
  knownConflicts: string[][],
  universe: MarkerSet,
): void {
  for (const set of conflicts.filter((each) => !knownConflicts.some((known) => each.every((id) => known.includes(id)))))
    ui.note(`Locked apart, since they cannot be installed together: ${enumerate(set.map(describeSelector))}`);
  const forks = branches.flatMap((branch) => branch.forks);
  for (const { pinned } of forks) warnOfSurprises(ui, pinned);
  reportLeftOut(ui, forks, universe);
  for (const gain of branches.flatMap(({ gains }) => gains)) ui.warn(describeGain(gain));
  reportFallbacks(
    ui,
    branches.flatMap(({ fallbacks }) => fallbacks),
  );
}

function reportLeftOut(ui: Reporter, forks: Fork[], universe: MarkerSet): void {
  const bySdists = new Map<string, MarkerSet[]>();
  for (const { region, failure } of forks) {
    const sdists = failure?.rejections.filter(({ rejection }) => rejection.needsBuild).map(({ name }) => name);
    if (sdists) memo(bySdists, [...new Set(sdists)].sort().join(), () => []).push(region);
  }
  for (const [names, regions] of bySdists)
    ui.warn(
      `the lock leaves out the machines where ${formatMarkerSet(anyOf(regions), universe)}, since they need ${names}, which has only source; --allow-source=${names} would lock for them too`,
    );
}

function reportFallbacks(ui: Reporter, fallbacks: Fallback[]): void {
  const alike = new Map<string, Fallback[]>();
  for (const each of fallbacks) memo(alike, [each.name, each.newest.text, each.older.text].join(), () => []).push(each);
  for (const same of alike.values()) {
    const { name, newest, older } = same[0] as Fallback;
    const platforms = enumerate([...new Set(same.map(({ label }) => label))]);
    ui.warn(`${name} ${newest.text} has no wheel for ${platforms}, where ${older.text} is locked instead`);
  }
}

/** One warning for all that would have to be built on a main platform or on this machine, or cannot be had there. */
export function reportMissingWheels(resolving: ResolveContext, packages: NeededPackage[], universe: MarkerSet): void {
  const { context, settings, machine } = resolving;
  const checkPython = pythonCheck(machine.python);
  const lines = packages.flatMap(({ candidate: { name, version, found, file }, where }) => {
    if (!found) return [];
    const release = lockable(settings, name, found);
    const needed = and(where, universe);
    const isHere = isPossible(restrict(needed, machine.markers));
    const places = [
      ...MAIN_PLATFORMS.filter((each) => overlaps(needed, each.machines) && !release.hasWheel(each, universe)).map(
        ({ label }) => label,
      ),
      ...(isHere && !release.wheels.some(({ kind }) => machine.ranking(kind.tags) !== undefined)
        ? [`this machine (${machine.label})`]
        : []),
    ];
    const label = `${name} ${version.text}`;
    const capped = isHere && checkPython(file?.requiresPython ?? "");
    const hasSource = !!release.usableSdist;
    const isEverywhere = hasSource && release.wheels.length === 0;
    const trouble = hasSource
      ? `needs a build ${isEverywhere ? "everywhere" : `on ${enumerate(places)}`} (--allow-source=${name})`
      : `cannot be installed on ${enumerate(places)}`;
    return [
      ...(places.length > 0 && !release.isBuildable ? [`${label} ${trouble}`] : []),
      ...(capped ? [`${label} says that it ${capped.text}; it is locked for this machine all the same`] : []),
    ];
  });
  if (lines.length > 0)
    context.ui.warn(`not every locked package has a wheel that fits:${lines.map((line) => `\n  ${line}`).join("")}`);
}

// `--as-of`: the releases that had appeared by a date go first, and each may use any of its files, however late they came.
import { dayOf } from "../base/day";
import { PyError } from "../base/error";
import { isWheel } from "../distributions/origin";
import type { FoundVersion } from "../index/finder";
import type { Machine } from "../interpreters/machine";
import type { Resolved } from "../resolver/problem";
import type { Rejection } from "../resolver/provider";
import { withoutCredentials } from "../standards/direct-url";
import type { Name } from "../standards/name";
import { printable } from "../system/reporter";
import type { PackageCandidate } from "./candidate";
import { endBefore, otherPythonsOf, wheelPythons } from "./other-pythons";

/** When a release's first file was uploaded, if the index says so. */
export function releaseDate(found: FoundVersion): number | undefined {
  const times = found.files().flatMap(({ uploaded = "" }) => Date.parse(uploaded) || []);
  return times.length > 0 ? Math.min(...times) : undefined;
}

/** A file in a folder or on a page of links has no date, and was put there on purpose. */
export function appearedAfter(found: FoundVersion, moment: number): boolean {
  const date = releaseDate(found);
  return date === undefined ? found.index !== undefined : date > moment;
}

export function requireUploadTimes(name: Name, releases: FoundVersion[]): void {
  const index = releases.find((each) => each.index)?.index;
  if (!index || releases.some((each) => releaseDate(each) !== undefined)) return;
  throw new PyError(
    `--as-of needs upload times, and ${withoutCredentials(index)} gives none for ${name}`,
    "use an index that gives them (PEP 700), or leave out --as-of and pin the versions",
  );
}

/**
 * Why a source release should not be compiled: its wheels, or those of a later release, end before this Python, so its
 * code cannot know of it. numpy 1.15 takes minutes to fail on Python 3.9, for which 1.19.3 has a wheel.
 */
export function predatesPython(machine: Machine, candidate: PackageCandidate): Rejection | undefined {
  if (!candidate.file || isWheel(candidate.file)) return undefined;
  const siblings = candidate.siblings?.all() ?? [];
  const fromHere = siblings.slice(siblings.indexOf(candidate));
  const firstWheel = fromHere.findIndex((each) => each.file && isWheel(each.file));
  const namesOf = ({ found }: PackageCandidate) => found?.files().map(({ filename }) => filename) ?? [];
  const isForOlder = (each: PackageCandidate) => endBefore(machine, wheelPythons(machine, namesOf(each)));
  if (firstWheel < 0 || !fromHere.slice(0, firstWheel).some(isForOlder)) return undefined;
  const wheelsFor = otherPythonsOf(machine, namesOf(candidate));
  return { text: `has no wheel for ${machine.label}`, ...(wheelsFor.length > 0 && { wheelsFor }) };
}

/** Says why a release from after the date was taken. Nothing if it is not one, or was kept from a lock or a venv. */
export function describeLate({ candidate, isKept, rejected }: Resolved<PackageCandidate>): string | undefined {
  const { name, version, isLate, found, siblings } = candidate;
  const [best] = rejected;
  if (!isLate || isKept || !found || best?.rejection.isReported) return undefined;
  const date = releaseDate(found);
  const cure =
    best?.rejection.needsBuild && !best.rejection.wheelsFor ? `; --allow-source=${name} would build that` : "";
  const why = best
    ? `${best.version.text} ${printable(best.rejection.text)}`
    : siblings?.all().every((each) => each.isLate)
      ? "the index has no earlier release"
      : "the requirements allow no earlier one";
  return `took ${name} ${version.text}${date ? ` of ${dayOf(date)}` : ""}, after the date of --as-of, since ${why}${cure}`;
}

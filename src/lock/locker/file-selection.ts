// Which releases a lock can use, and their metadata. Nothing here depends on the machine that locks.
import { isWheel } from "../../distributions/origin";
import type { FoundVersion } from "../../index/finder";
import type { IndexFile } from "../../index/simple-api";
import { buildHint, mayBuild } from "../../requirements/build-permission";
import { type FileSelector, isBinaryRefused } from "../../resolution/file-selection";
import type { ResolveContext } from "../../resolution/resolve-context";
import type { Rejection } from "../../resolver/provider";
import type { CoreMetadata } from "../../standards/core-metadata";
import { bothMarkers } from "../../standards/marker";
import { overlaps } from "../../standards/marker-feasibility";
import { pythonsOf, textIs } from "../../standards/marker-lowering";
import { toMarker } from "../../standards/marker-printing";
import { anyOf, type MarkerSet, not } from "../../standards/marker-set";
import type { Name } from "../../standards/name";
import { formatRequirement } from "../../standards/requirement";
import { parseLenientSpecifier } from "../../standards/specifier";
import { memo } from "../../system/memo";
import { type LockableWheel, lockable } from "./lockable";
import { MAIN_PLATFORMS } from "./platforms";

/** `onUnread` gives what stands for the metadata of an sdist that only its own code knows, and that may not be built. */
export function lockSelector(
  { settings, distributions }: ResolveContext,
  universe: MarkerSet,
  onUnread: (name: Name, found: FoundVersion) => CoreMetadata | Rejection,
): FileSelector {
  const verdicts = new Map<string, Rejection | undefined>();
  const python = (range: string) =>
    memo(verdicts, range, () =>
      overlaps(pythonsOf(parseLenientSpecifier(range)), universe) ? undefined : pythonRejection(range),
    );
  return {
    python,
    pick(name, found) {
      const release = lockable(settings, name, found);
      if (release.rejection) return release.rejection;
      const [wheels, fitting] = isBinaryRefused(settings, name)
        ? [[], []]
        : [release.wheels, release.wheelsFor(universe)];
      const sdist = release.usableSdist;
      // Even a wheel for another Python spares running the sdist's code.
      const picked = representatives(fitting.length > 0 || !sdist ? fitting : wheels)[0]?.file ?? sdist;
      if (!picked) return { text: "has neither source nor a wheel for a Python that the project allows" };
      return python(picked.requiresPython ?? "") ?? picked;
    },
    async metadata(name, found, picked, read) {
      if (!isWheel(picked)) {
        if (mayBuild(settings, name)) return read(picked);
        const text = await distributions.staticMetadataOfFile(name, picked);
        return text === undefined ? onUnread(name, found) : read(picked, text);
      }
      const chosen = representatives(lockable(settings, name, found).wheelsFor(universe));
      if (chosen.length < 2) return read(picked);
      const all = await Promise.all(chosen.map(async ({ system, file }) => ({ system, metadata: await read(file) })));
      const [first, ...others] = all as [BySystem<CoreMetadata | Rejection>];
      return isRead(first) ? mergeSystems(first.metadata, others.filter(isRead)) : first.metadata;
    },
  };
}

export function pythonRejection(range: string): Rejection {
  return { text: `requires Python ${range}`, requiresPython: range };
}

export function unreadRejection(name: Name): Rejection {
  return {
    text: "has only source, and tells what it requires only when its code is run",
    hint: buildHint(name),
    needsBuild: true,
  };
}

/** The wheels to read metadata from: a pure one, else one for each system, since torch's and others' differ. */
function representatives(wheels: LockableWheel[]): { system: string; file: IndexFile }[] {
  const pure = wheels.findLast(({ kind }) => kind.isPure);
  const chosen: { system: string; file: IndexFile }[] = [];
  for (const platform of pure ? [] : MAIN_PLATFORMS) {
    const { system } = platform;
    const wheel =
      chosen.at(-1)?.system === system ? undefined : wheels.find(({ kind }) => kind.platforms.includes(platform));
    if (wheel) chosen.push({ system, file: wheel.file });
  }
  const any = pure ?? wheels[0];
  return chosen.length === 0 && any ? [{ system: "", file: any.file }] : chosen;
}

interface BySystem<T> {
  system: string;
  metadata: T;
}

function isRead(each: BySystem<CoreMetadata | Rejection>): each is BySystem<CoreMetadata> {
  return "requires" in each.metadata;
}

/** A requirement that only some systems' wheels have gets a marker for them. `first` stands for all the rest. */
function mergeSystems(first: CoreMetadata, others: BySystem<CoreMetadata>[]): CoreMetadata {
  const isSame = ({ metadata: { requires } }: BySystem<CoreMetadata>) =>
    requires.length === first.requires.length && requires.every((each, at) => each === first.requires[at]);
  if (others.every(isSame)) return first;
  const lists = others.map(({ system, metadata }) => ({
    where: textIs("sys_platform", system),
    requires: metadata.requires,
  }));
  lists.unshift({ where: not(anyOf(lists.map(({ where }) => where))), requires: first.requires });
  const merged = new Map(
    lists.flatMap(({ requires }) =>
      requires.map((each) => [formatRequirement(each), { requirement: each, places: [] as MarkerSet[] }] as const),
    ),
  );
  for (const { where, requires } of lists)
    for (const each of requires) merged.get(formatRequirement(each))?.places.push(where);
  const requires = [...merged.values()].map(({ requirement, places }) => ({
    ...requirement,
    marker: bothMarkers(requirement.marker, toMarker(anyOf(places))),
  }));
  return { ...first, requires };
}

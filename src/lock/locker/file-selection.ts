// Which releases a lock can use, and their metadata. Nothing here depends on the machine that locks.
import { isWheel } from "../../distributions/origin";
import type { FoundVersion } from "../../index/finder";
import type { IndexFile } from "../../index/simple-api";
import { buildHint, mayBuild } from "../../requirements/build-permission";
import type { Settings } from "../../requirements/settings";
import { admissibleFiles, type FileSelector, isBinaryRefused, usableSdist } from "../../resolution/file-selection";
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
import { MAIN_PLATFORMS, pythonsOfWheel } from "./platforms";

/** The files of a release that a lock may list. */
export function lockableFiles(settings: Settings, name: Name, found: FoundVersion): IndexFile[] {
  const admissible = admissibleFiles(settings, name, found, new Map());
  return Array.isArray(admissible) ? admissible : [];
}

/** Whether the release can be had on a platform that it has no wheel for. */
export function isBuildable(settings: Settings, name: Name, files: IndexFile[]): boolean {
  return mayBuild(settings, name) && !!usableSdist(settings, name, files);
}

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
      const files = admissibleFiles(settings, name, found, new Map());
      if (!Array.isArray(files)) return files;
      const wheels = isBinaryRefused(settings, name) ? [] : files.filter(isWheel);
      const fitting = wheels.filter(({ filename }) => overlaps(pythonsOfWheel(filename), universe));
      const sdist = usableSdist(settings, name, files);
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
      const fitting = lockableFiles(settings, name, found).filter(
        (file) => isWheel(file) && overlaps(pythonsOfWheel(file.filename), universe),
      );
      const chosen = representatives(fitting);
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
function representatives(wheels: IndexFile[]): { system: string; file: IndexFile }[] {
  const sorted = wheels.toSorted((a, b) => (a.filename < b.filename ? -1 : 1));
  const pure = sorted.findLast(({ filename }) => filename.endsWith("-any.whl"));
  const bySystem = new Map<string, IndexFile>();
  for (const { system, tag } of pure ? [] : MAIN_PLATFORMS) {
    const file = sorted.find(({ filename }) => tag.test(filename.slice(filename.lastIndexOf("-") + 1)));
    if (file && !bySystem.has(system)) bySystem.set(system, file);
  }
  const any = pure ?? sorted[0];
  if (bySystem.size === 0 && any) bySystem.set("", any);
  return [...bySystem].map(([system, file]) => ({ system, file }));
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

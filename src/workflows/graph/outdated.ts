// What is newer than a graph's packages, and what holds each back.
import type { FoundVersion } from "../../index/finder";
import { admissibleFiles } from "../../resolution/file-selection";
import type { ResolveContext } from "../../resolution/resolve-context";
import { markerHolds } from "../../standards/marker";
import type { Name } from "../../standards/name";
import type { Requirement } from "../../standards/requirement";
import { allows, formatSpecifier, parseLenientSpecifier, type Specifier } from "../../standards/specifier";
import { compareVersions, isPreRelease, parseVersion } from "../../standards/version";
import { type DependencyGraph, dependents } from "./dependency-graph";

export interface Newer {
  latest: string;
  /** Each a phrase. With none, upgrading would take the latest, as far as this package's own dependents go. */
  heldBackBy: string[];
}

interface Bound {
  who: string;
  specifier: Specifier;
}

export interface UpgradeLimits {
  /** The packages that come from an index, each with the one that it is tied to, if any. */
  indexes: Map<Name, string | undefined>;
  constraints: Requirement[];
  overrides: Requirement[];
}

export async function findOutdated(
  resolving: ResolveContext,
  graph: DependencyGraph,
  names: Name[],
  limits: UpgradeLimits,
): Promise<Map<Name, Newer>> {
  const { machine } = resolving;
  const above = dependents(graph);
  const rules = (list: Requirement[], name: Name, who: string) =>
    list
      .filter((each) => each.name === name && markerHolds(each.marker, machine.markers))
      .map(({ specifier }) => ({ who, specifier }));
  const limitsOn = (name: Name): Bound[] => {
    const overrides = rules(limits.overrides, name, "an override");
    const required = [
      ...graph.roots.filter((edge) => edge.name === name).map(({ specifier }) => ({ who: "the project", specifier })),
      ...(above.get(name) ?? []).map(({ name: who, specifier }) => ({ who, specifier })),
    ];
    return [...(overrides.length > 0 ? overrides : required), ...rules(limits.constraints, name, "a constraint")];
  };
  const check = async (name: Name): Promise<[Name, Newer][]> => {
    if (!limits.indexes.has(name)) return [];
    const current = { name, version: graph.versions.get(name) ?? "", index: limits.indexes.get(name) };
    const newer = await findNewer(resolving, current, limitsOn(name));
    return newer ? [[name, newer]] : [];
  };
  return new Map((await Promise.all(names.map(check))).flat());
}

/** The newest release of one package, if that is not the one in use. */
export async function findNewer(
  resolving: ResolveContext,
  { name, version, index }: { name: Name; version: string; index?: string | undefined },
  bounds: Bound[],
): Promise<Newer | undefined> {
  const current = parseVersion(version);
  if (!current) return undefined;
  const latest = (await resolving.finder.versions(name, index))
    .all()
    .findLast(
      (release) =>
        (resolving.settings.pre || isPreRelease(current) || !isPreRelease(release.version)) &&
        release.files().some(({ yanked }) => yanked === undefined),
    );
  if (!latest || compareVersions(latest.version, current) <= 0) return undefined;
  const held = bounds
    .filter(({ specifier }) => !allows(specifier, latest.version))
    .map(({ who, specifier }) => `${who} (${formatSpecifier(specifier)})`);
  return { latest: latest.version.text, heldBackBy: [...new Set([...held, ...ownObstacles(resolving, name, latest)])] };
}

function ownObstacles({ settings, machine }: ResolveContext, name: Name, release: FoundVersion): string[] {
  const files = admissibleFiles(settings, name, release, new Map());
  if (!Array.isArray(files)) return ["exclude-newer"];
  const ranges = files.map(({ requiresPython = "" }) => requiresPython);
  const isAllowed = ranges.some((range) => allows(parseLenientSpecifier(range), machine.python));
  return isAllowed ? [] : [`Python ${machine.python.text} (${ranges[0]})`];
}

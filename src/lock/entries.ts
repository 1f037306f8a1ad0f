// Merges the resolutions of all targets into the `[[packages]]` of a lock file.

import { fileURLToPath } from "node:url";
import { isWheel, localPath, type Origin } from "../distributions/origin";
import { download, sha256Of } from "../index/download";
import type { IndexFile } from "../index/simple-api";
import type { PackageCandidate } from "../resolution/candidate";
import { admissibleFiles } from "../resolution/file-selection";
import type { ResolveContext } from "../resolution/resolve-context";
import type { Roots } from "../resolution/roots";
import { type Resolved, requirementsFor } from "../resolver/problem";
import { parseLocation, withoutCredentials } from "../standards/direct-url";
import { markerHolds } from "../standards/marker";
import type { Requirement } from "../standards/requirement";
import { compareVersions } from "../standards/version";
import { temporaryPath } from "../system/cache";
import { slashedPath } from "../system/files";
import { memo } from "../system/memo";
import type { Resolutions } from "./resolve-targets";
import { type Condition, conditionFor, formatCondition, type Target } from "./targets";

type Entry = Record<string, unknown>;

/** The releases that some requirements lead to, within one target's resolution. */
function reachable(
  roots: Requirement[],
  resolved: Resolved<PackageCandidate>[],
  { markers }: Target,
): Set<PackageCandidate> {
  const byName = new Map(resolved.map((each) => [each.candidate.name, each]));
  const reached = new Set<PackageCandidate>();
  const followed = new Set<string>();
  const pending = roots.filter(({ marker }) => markerHolds(marker, markers));
  for (const { name, extras } of pending) {
    const found = byName.get(name);
    for (const extra of ["", ...extras]) {
      if (!found || followed.has(`${name}[${extra}]`)) continue;
      followed.add(`${name}[${extra}]`);
      reached.add(found.candidate);
      pending.push(...requirementsFor(found.metadata, extra, markers));
    }
  }
  return reached;
}

export async function lockEntries(
  resolving: ResolveContext,
  roots: Roots,
  resolutions: Resolutions,
  folder: string,
): Promise<Entry[]> {
  const selectors: [test: string, roots: Requirement[]][] = [
    ["", roots.base],
    ...[...roots.extras].map(([name, roots]): [string, Requirement[]] => [`'${name}' in extras`, roots]),
    ...[...roots.groups].map(([name, roots]): [string, Requirement[]] => [`'${name}' in dependency_groups`, roots]),
  ];
  const uses = new Map<string, { candidate: PackageCandidate; targets: Map<string, Set<Target>> }>();
  for (const [target, resolved] of resolutions) {
    for (const [test, required] of selectors) {
      for (const candidate of reachable(required, resolved, target)) {
        if (candidate === roots.project) continue;
        const key = `${candidate.name} ${candidate.version.text} ${candidate.found ? "" : candidate.origin?.url}`;
        const use = memo(uses, key, () => ({ candidate, targets: new Map() }));
        memo(use.targets, test, () => new Set()).add(target);
      }
    }
  }
  const all = [...resolutions.keys()];
  const sorted = [...uses.values()].sort(({ candidate: a }, { candidate: b }) =>
    a.name === b.name ? compareVersions(a.version, b.version) : a.name < b.name ? -1 : 1,
  );
  return Promise.all(
    sorted.map(async ({ candidate, targets }) => {
      const marker = formatCondition(selectingCondition(targets, all));
      const oldest = Math.min(...[...targets.values()].flatMap((some) => [...some].map(({ step }) => step[0])));
      const source = candidate.found
        ? await indexFiles(resolving, candidate, oldest, folder)
        : await directSource(resolving, candidate, folder);
      // The version of a source tree is whatever building it gives.
      const version = "directory" in source || "vcs" in source ? undefined : candidate.version.text;
      return { name: candidate.name, version, marker, ...source };
    }),
  );
}

/** When a package is needed: on the targets where it always is, and on others if an extra or group is chosen. */
function selectingCondition(targets: Map<string, Set<Target>>, all: Target[]): Condition {
  const always = targets.get("") ?? new Set();
  const tests = new Map<string, string[]>();
  for (const [test, some] of [...targets].sort(([a], [b]) => (a < b ? -1 : 1))) {
    if ([...some].some((target) => !always.has(target)))
      memo(tests, JSON.stringify(conditionFor(some, all)), () => []).push(test);
  }
  const selected = [...tests].flatMap(([where, any]) =>
    (JSON.parse(where) as Condition).flatMap((rest) =>
      rest.length === 0 || any.length === 1 ? any.map((test) => [test, ...rest]) : [[`(${any.join(" or ")})`, ...rest]],
    ),
  );
  return [...conditionFor(always, all), ...selected];
}

/** A local file is named relative to the lock, so that the project can be cloned elsewhere. */
export function placeOf(url: string, folder: string): { path: string } | { url: string } {
  if (!url.startsWith("file:")) return { url: withoutCredentials(url) };
  return { path: slashedPath(folder, fileURLToPath(url)) || "." };
}

async function hashesOf(resolving: ResolveContext, file: Origin): Promise<Record<string, string>> {
  const known = sha256Of(file.hashes);
  return {
    sha256:
      known ??
      (await download(resolving.distributions.fetching.client, file, await temporaryPath(resolving.context))).sha256,
  };
}

/** Every file that some Python from `oldestMinor` on could use, on any platform. */
async function indexFiles(
  resolving: ResolveContext,
  { name, found }: PackageCandidate,
  oldestMinor: number,
  folder: string,
): Promise<Entry> {
  const admissible = found ? admissibleFiles(resolving.settings, name, found, new Map()) : [];
  const byName = new Map(
    (Array.isArray(admissible) ? admissible : []).toReversed().map((file) => [file.filename, file]),
  );
  const files = [...byName.values()].sort((a, b) => (a.filename < b.filename ? -1 : 1));
  const isTooOld = ({ filename }: IndexFile) => {
    const [, major, minor] = /-[cp]p(\d)(\d+)-(?:cp|pypy)[^-]+-[^-]+$/.exec(filename) ?? [];
    return major === "2" || Number(minor) < oldestMinor;
  };
  const describe = async (file: IndexFile) => ({
    name: file.filename,
    ...placeOf(file.url, folder),
    size: file.size,
    hashes: await hashesOf(resolving, file),
  });
  const wheels = files.filter(isWheel);
  const recent = wheels.filter((file) => !isTooOld(file));
  const sources = files.filter((file) => !isWheel(file));
  const sdist = sources.find((file) => file.filename.endsWith(".tar.gz")) ?? sources[0];
  const kept = recent.length > 0 || sdist ? recent : wheels;
  return {
    sdist: sdist && (await describe(sdist)),
    wheels: kept.length > 0 ? await Promise.all(kept.map(describe)) : undefined,
  };
}

async function directSource(resolving: ResolveContext, candidate: PackageCandidate, folder: string): Promise<Entry> {
  const origin = candidate.origin as Origin;
  const { url, vcs, revision, subdirectory } = parseLocation(origin.url);
  const path = localPath(origin);
  if (path && resolving.context.host.stat(path).kind === "folder") {
    return { directory: { ...placeOf(url, folder), editable: origin.editable || undefined, subdirectory } };
  }
  const { directUrl } = await resolving.distributions.wheel(origin, candidate.name);
  if (!vcs) return { archive: { ...placeOf(url, folder), subdirectory, hashes: directUrl?.archive_info?.hashes } };
  return {
    vcs: {
      type: vcs,
      url: withoutCredentials(url),
      "requested-revision": revision,
      "commit-id": directUrl?.vcs_info?.commit_id,
      subdirectory,
    },
  };
}

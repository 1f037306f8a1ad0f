// A needed package as an entry of `pylock.toml`.
import { within } from "../../base/within";
import { localPath, type Origin } from "../../distributions/origin";
import { download, sha256Of } from "../../index/download";
import type { FoundVersion } from "../../index/finder";
import type { IndexFile } from "../../index/simple-api";
import type { PackageCandidate } from "../../resolution/candidate";
import { sdistAmong } from "../../resolution/file-selection";
import type { ResolveContext } from "../../resolution/resolve-context";
import { parseLocation, withoutCredentials } from "../../standards/direct-url";
import { and, type MarkerSet } from "../../standards/marker-set";
import type { Pylock } from "../../standards/pylock";
import { formatRequirement } from "../../standards/requirement";
import { temporaryPath } from "../../system/cache";
import { type LockInputs, placeOf } from "../inputs";
import { lockable } from "./lockable";
import type { NeededPackage } from "./packages";
import type { Selections } from "./selections";
import { type FileRow, listOrNothing } from "./toml";

export interface Entry extends Record<string, unknown> {
  name: string;
  index?: string | undefined;
  /** Its `[packages.tool.pylaunch]`. */
  tool: Record<string, unknown>;
}

export interface EntryContext {
  resolving: ResolveContext;
  /** The lock's own. */
  folder: string;
  /** The machines that the lock is for. Markers need not repeat it. */
  universe: MarkerSet;
  /** The same as a marker. */
  machines: string;
  selections: Selections;
  inputs: LockInputs;
  previous: Pylock | undefined;
  /** The project itself, which the lock does not list. */
  project: string | undefined;
}

export async function lockEntry(writing: EntryContext, needed: NeededPackage): Promise<Entry> {
  const { candidate, demand, where, extras, requires, mentioned } = needed;
  const { name, found } = candidate;
  const source = found ? await indexFiles(writing, candidate, found, where) : await directSource(writing, candidate);
  const dependencies = needed.dependencies.filter((other) => other !== name && other !== writing.project);
  // The version of a source tree is whatever building it gives.
  const version = "directory" in source || "vcs" in source ? undefined : candidate.version.text;
  const release = `${name}${extras.length > 0 ? `[${extras.join(",")}]` : ""}${version ? `==${version}` : ""}`;
  return {
    name,
    version,
    marker: within(name, () => writing.selections.format(demand, writing.universe)) || undefined,
    dependencies: listOrNothing(dependencies.map((other) => ({ name: other }))),
    ...source,
    tool: {
      // On one line, so that git reports a conflict if one branch changes the version and another the extras.
      resolved: [release, writing.machines].filter(Boolean).join("; "),
      // A URL may hold a secret or a path of this machine, and the entry that it leads to has the place anyway.
      requires: [...new Set(requires.map((each) => formatRequirement({ ...each, url: undefined })))].sort(),
      overrides: listOrNothing(writing.inputs.overridesOn(mentioned)),
      inputs: writing.inputs.about.get(name),
    },
  };
}

/** For a file whose hash the index does not give. */
async function findHash({ resolving, previous }: EntryContext, name: string, file: IndexFile): Promise<string> {
  const locked = previous?.packages
    .filter((entry) => entry.name === name)
    .flatMap(({ wheels, sdist }) => [...wheels, sdist])
    .find((each) => each?.url === file.url)?.hashes;
  const known = resolving.settings.refresh ? undefined : sha256Of(locked ?? []);
  if (known) return known;
  return (await download(resolving.distributions.fetching.client, file, await temporaryPath(resolving.context))).sha256;
}

/** The sdist, and every wheel for a Python that needs the package, on any platform. */
async function indexFiles(
  writing: EntryContext,
  { name }: PackageCandidate,
  found: FoundVersion,
  where: MarkerSet,
): Promise<object> {
  const release = lockable(writing.resolving.settings, name, found);
  const finding: Promise<unknown>[] = [];
  const describe = (file: IndexFile): FileRow => {
    const { path, url } = placeOf(file.url, writing.folder);
    const hashes = { sha256: sha256Of(file.hashes) };
    if (!hashes.sha256) finding.push(findHash(writing, name, file).then((sha256) => Object.assign(hashes, { sha256 })));
    return { name: file.filename, path, url, size: file.size, hashes };
  };
  const useful = release.wheelsFor(and(where, writing.universe));
  const sdist = sdistAmong(release.sdists);
  const kept = useful.length > 0 || sdist ? useful : release.wheels;
  const files = {
    index: found.index?.startsWith("file:") ? undefined : found.index,
    sdist: sdist && describe(sdist),
    wheels: listOrNothing(kept.map(({ file }) => describe(file))),
  };
  await Promise.all(finding);
  return files;
}

async function directSource({ resolving, folder }: EntryContext, candidate: PackageCandidate): Promise<object> {
  const origin = candidate.origin as Origin;
  const { url, vcs, revision, subdirectory } = parseLocation(origin.url);
  const path = localPath(origin);
  if (path && resolving.context.host.stat(path).kind === "folder")
    return { directory: { ...placeOf(url, folder), editable: origin.editable || undefined, subdirectory } };
  if (vcs) {
    // A repository that stays at its locked commit need not be fetched.
    const commit =
      origin.url !== candidate.requestedUrl
        ? revision
        : (await resolving.distributions.identify(origin)).vcs_info?.commit_id;
    const requested = parseLocation(candidate.requestedUrl ?? origin.url).revision;
    return {
      vcs: {
        type: vcs,
        url: withoutCredentials(url),
        "requested-revision": requested,
        "commit-id": commit,
        subdirectory,
      },
    };
  }
  const hashes = (await resolving.distributions.identify(origin)).archive_info?.hashes;
  return { archive: { ...placeOf(url, folder), subdirectory, hashes } };
}

// What the resolver chooses from: an index's releases, the installed ones, direct URLs, and the project itself.
import { PyError } from "../base/error";
import { isWheel, type Origin, originOf } from "../distributions/origin";
import type { VenvContents } from "../distributions/venv-contents";
import type { Installed } from "../environment/installed";
import { HttpError, Unreachable } from "../index/errors";
import type { FoundVersion } from "../index/finder";
import type { IndexFile } from "../index/simple-api";
import type { Provider, Rejection } from "../resolver/provider";
import { type CoreMetadata, parseCoreMetadata } from "../standards/core-metadata";
import { type DirectLocation, parseLocation, withoutCredentials } from "../standards/direct-url";
import type { Name } from "../standards/name";
import { Releases } from "../standards/releases";
import type { Requirement } from "../standards/requirement";
import { compareVersions, type Version } from "../standards/version";
import { matchesGlob } from "../system/glob";
import { memo } from "../system/memo";
import { attempt } from "../system/node-host";
import { knownCandidate, type PackageCandidate } from "./candidate";
import type { FileSelector, ReadMetadata } from "./file-selection";
import { applyOverrides } from "./overrides";
import { appearedAfter, requireUploadTimes } from "./release-dates";
import type { ResolveContext } from "./resolve-context";

/** Where candidates come from, beside the indexes. */
export interface ProviderOptions {
  /** Its name is never looked up on an index. */
  project: PackageCandidate | undefined;
  /** Its packages are candidates too. */
  venv: VenvContents;
  /** Take nothing from an index. */
  installedOnly?: boolean;
  overrides: readonly Requirement[] | undefined;
  /** Those with an index and `*` or `?` in the name tie all the names that match. */
  constraints: readonly Requirement[];
  /** Finds a package's versions in the place of the finder. `index` is the one that it is tied to. */
  lookUp?(name: Name, index: string | undefined): Promise<Releases<FoundVersion>>;
  /** What stands for a requirement with a URL, as a locked commit does for its branch. */
  redirect?(requirement: Requirement): Requirement;
}

/** METADATA texts, parsed. A lock resolves many times. */
const parsed = new Map<string, CoreMetadata>();

/** Of a package's hundreds of releases few are looked at, so the files are weighed only when asked. */
class IndexCandidate implements PackageCandidate {
  readonly version: Version;
  private choice: IndexFile | Rejection | undefined;

  constructor(
    readonly name: Name,
    readonly found: FoundVersion,
    private readonly selector: FileSelector,
    readonly siblings: Releases<PackageCandidate>,
    readonly isLate: boolean,
  ) {
    this.version = found.version;
  }

  private picked(): IndexFile | Rejection {
    this.choice ??= this.selector.pick(this.name, this.found);
    return this.choice;
  }

  get file(): IndexFile | undefined {
    const picked = this.picked();
    return "url" in picked ? picked : undefined;
  }

  get origin(): Origin | undefined {
    return this.file;
  }

  get rejection(): Rejection | undefined {
    const picked = this.picked();
    return "url" in picked ? undefined : picked;
  }

  get yanked(): string | undefined {
    return this.found.commonPython === undefined ? this.file?.yanked : undefined;
  }

  get requiresPython(): string | undefined {
    return this.found.commonPython ?? this.file?.requiresPython;
  }
}

export class PackageProvider implements Provider<PackageCandidate> {
  private readonly lists = new Map<string, Promise<Releases<PackageCandidate>>>();
  private readonly directs = new Map<string, Promise<PackageCandidate>>();
  private readonly read = new Map<PackageCandidate, Promise<CoreMetadata | Rejection>>();
  private readonly installed: Map<Name, Installed>;

  constructor(
    private readonly resolving: ResolveContext,
    private readonly selector: FileSelector,
    private readonly options: ProviderOptions,
  ) {
    this.installed = new Map(options.venv.installed.map((each) => [each.name, each]));
  }

  get isDated(): boolean {
    return this.resolving.settings.asOf !== undefined;
  }

  local(name: Name): PackageCandidate | undefined {
    return this.options.project?.name === name ? this.options.project : undefined;
  }

  candidates(name: Name, index?: string): Promise<Releases<PackageCandidate>> {
    return memo(this.lists, `${name} ${index}`, async () => {
      const project = this.local(name);
      if (project) return Releases.of([project]);
      const installed = this.installedRelease(name);
      if (this.options.installedOnly) return Releases.of(installed ? [installed] : []);
      const found = await this.lookUp(name, index ?? this.indexByPattern(name));
      const { asOf } = this.resolving.settings;
      if (asOf !== undefined) requireUploadTimes(name, found.all());
      const isLate = (each: FoundVersion) => asOf !== undefined && appearedAfter(each, asOf);
      const candidates: Releases<PackageCandidate> = found.map(
        (each) => new IndexCandidate(name, each, this.selector, candidates, isLate(each)),
      );
      return installed ? candidates.with(installed) : candidates;
    });
  }

  direct(asked: Requirement): Promise<PackageCandidate> {
    const { name } = asked;
    const { distributions } = this.resolving;
    return memo(this.directs, [name, asked.url, !!asked.editable, asked.hashes].join(" "), async () => {
      const project = this.local(name);
      if (project) return project;
      const origin = originOf(this.options.redirect?.(asked) ?? asked);
      const installed = this.installed.get(name);
      const isThere = installed && installed.metadata !== "" && this.options.venv.isCurrent(installed, origin);
      const metadata = await (isThere
        ? distributions.metadataOfInstalled(installed, origin)
        : distributions.metadataOfDirect(origin, name));
      if (metadata.name !== name) throw new PyError(`${origin.url} is the package ${metadata.name}, not ${name}`);
      return { ...knownCandidate(metadata, origin), requestedUrl: asked.url };
    });
  }

  async isSamePlace(...both: [Requirement, Requirement]): Promise<boolean> {
    const origins = both.map((each) => originOf(this.options.redirect?.(each) ?? each));
    const [a, b] = origins.map(({ url }) => parseLocation(url)) as [DirectLocation, DirectLocation];
    const place = ({ url, subdirectory = "" }: DirectLocation) =>
      `${withoutCredentials(url).replace(/(\.git)?\/?$/, "")}/${subdirectory}`.replace(/\/+$/, "");
    if (place(a) !== place(b) || a.vcs !== b.vcs) return false;
    if (!a.vcs || a.revision === b.revision) return true;
    const commits = await Promise.all(
      origins.map(async (each) => (await this.resolving.distributions.identify(each)).vcs_info?.commit_id),
    );
    return commits[0] === commits[1];
  }

  metadata(candidate: PackageCandidate): Promise<CoreMetadata | Rejection> {
    const { overrides } = this.options;
    return memo(this.read, candidate, async () => {
      const metadata = candidate.metadata ?? (await this.readFromIndex(candidate));
      if (!("requires" in metadata)) return metadata;
      const rejection = this.selector.python(metadata.requiresPython);
      return (
        rejection ??
        (overrides?.length ? { ...metadata, requires: applyOverrides(metadata.requires, overrides) } : metadata)
      );
    });
  }

  canPrefetch({ file }: PackageCandidate, likely: boolean): boolean {
    return !file || (likely && isWheel(file)) || this.resolving.distributions.hasCheapMetadata(file);
  }

  whyMissing(name: Name, index = this.indexByPattern(name)): Rejection {
    const places = this.options.installedOnly ? "the environment" : (index ?? this.resolving.finder.describe());
    if (this.resolving.settings.offline) return { text: "is not in the cache", hint: "run once without --offline" };
    if (places === "")
      return { text: "cannot be found, since no index is in use", hint: "name one with --index or --find-links" };
    return {
      text: `was not found in ${places}`,
      hint: "check the spelling; the name to install can differ from the name to import",
    };
  }

  private lookUp(name: Name, tied: string | undefined): Promise<Releases<FoundVersion>> {
    const { finder, distributions } = this.resolving;
    const index = tied && distributions.fetching.client.credentials.addIndex(tied);
    return this.options.lookUp?.(name, index) ?? finder.versions(name, index);
  }

  private indexByPattern(name: Name): string | undefined {
    const matches = (pattern: string) => /[*?]/.test(pattern) && matchesGlob(pattern, name);
    return this.options.constraints.find((each) => each.index && matches(each.name))?.index;
  }

  private installedRelease(name: Name): PackageCandidate | undefined {
    const installed = this.installed.get(name);
    return installed && attempt(() => knownCandidate(parseCoreMetadata(installed.metadata), undefined), undefined);
  }

  private readFromIndex({ name, version, file, found }: PackageCandidate): Promise<CoreMetadata | Rejection> {
    const { distributions } = this.resolving;
    const read: ReadMetadata = (source, text = distributions.metadataOfFile(name, source)) =>
      checkedMetadata(name, version, source, text);
    return this.selector.metadata?.(name, found as FoundVersion, file as IndexFile, read) ?? read(file as IndexFile);
  }
}

/** A release with bad metadata is passed over, as in pip. A failure of the index, or of a build, is not. */
async function checkedMetadata(
  name: Name,
  version: Version,
  source: IndexFile,
  pending: Promise<string> | string,
): Promise<CoreMetadata | Rejection> {
  let text: string | undefined;
  try {
    text = await pending;
    const metadata = memo(parsed, text, () => parseCoreMetadata(text as string));
    const isSame =
      metadata.name === name && compareVersions({ ...metadata.version, local: version.local }, version) === 0;
    if (!isSame) throw new PyError(`it calls itself ${metadata.name} ${metadata.version.text}`);
    return metadata;
  } catch (error) {
    const isOfTheFile =
      text !== undefined || (isWheel(source) && /not a valid zip|\.dist-info folder/.test(String(error)));
    if (!(error instanceof PyError) || error instanceof Unreachable || error instanceof HttpError || !isOfTheFile)
      throw error;
    const reason = error.message.split("\n", 2).join(":").replace(/\s+/g, " ");
    return { text: `has unusable metadata (${reason})`, isFault: true };
  }
}

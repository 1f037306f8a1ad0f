// What the resolver chooses from: an index's releases, the installed ones, direct URLs, and the project itself.
import { PyError } from "../base/error";
import { isWheel, type Origin, originOf } from "../distributions/origin";
import type { Installed } from "../environment/installed";
import type { FoundVersion } from "../index/finder";
import { HttpError, Unreachable } from "../index/http";
import type { IndexFile } from "../index/simple-api";
import type { Provider, Rejection } from "../resolver/provider";
import { type CoreMetadata, parseCoreMetadata } from "../standards/core-metadata";
import type { Name } from "../standards/name";
import type { Requirement } from "../standards/requirement";
import { compareVersions, type Version } from "../standards/version";
import { memo, once } from "../system/memo";
import { attempt } from "../system/node-host";
import { knownCandidate, type PackageCandidate } from "./candidate";
import type { FileSelector } from "./file-selection";
import type { ResolveContext } from "./resolve-context";

/** The candidates that need no index, and how far indexes count beside them. */
export interface LocalCandidates {
  /** The project's own. */
  local: PackageCandidate[];
  installed: ReadonlyMap<Name, Installed>;
  /** Whether the installed package is what this direct origin would give. */
  isCurrent(installed: Installed, origin: Origin): boolean;
  /** Take nothing from an index. */
  installedOnly: boolean;
  /** Take only these versions, which makes a resolution that needs no others very quick. */
  only?: ReadonlyMap<Name, readonly Version[]> | undefined;
}

/** METADATA texts, parsed. A lock resolves many times. */
const parsed = new Map<string, CoreMetadata>();

/** Of a package's hundreds of releases few are looked at, so the files are weighed only when asked. */
class IndexCandidate implements PackageCandidate {
  readonly version: Version;
  private readonly picked: () => IndexFile | Rejection;

  constructor(
    readonly name: Name,
    readonly found: FoundVersion,
    selector: FileSelector,
  ) {
    this.version = found.version;
    this.picked = once(() => selector.pick(name, found));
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
    return this.file?.yanked;
  }
}

export class PackageProvider implements Provider<PackageCandidate> {
  private readonly lists = new Map<Name, Promise<PackageCandidate[]>>();
  private readonly read = new Map<PackageCandidate, Promise<CoreMetadata | Rejection>>();

  constructor(
    private readonly resolving: ResolveContext,
    private readonly selector: FileSelector,
    private readonly available: LocalCandidates,
  ) {}

  candidates(name: Name): Promise<PackageCandidate[]> {
    return memo(this.lists, name, async () => {
      const local = this.available.local.filter((candidate) => candidate.name === name);
      if (local.length > 0) return local;
      const installed = this.installedCandidate(name, undefined);
      const found = this.available.installedOnly ? [] : await this.resolving.finder.versions(name);
      const only = this.available.only && (this.available.only.get(name) ?? []).map(({ text }) => text);
      const candidates: PackageCandidate[] = found
        .filter(({ version }) => !only || only.includes(version.text))
        .map((each) => new IndexCandidate(name, each, this.selector));
      if (!installed) return candidates;
      const order = (candidate: PackageCandidate) => compareVersions(candidate.version, installed.version);
      return [
        ...candidates.filter((candidate) => order(candidate) < 0),
        installed,
        ...candidates.filter((candidate) => order(candidate) > 0),
      ];
    });
  }

  async direct(requirement: Requirement): Promise<PackageCandidate> {
    const { name } = requirement;
    const origin = originOf(requirement);
    const installed = this.available.installed.get(name);
    const known =
      this.available.local.find((candidate) => candidate.name === name) ??
      (installed && this.available.isCurrent(installed, origin) && this.installedCandidate(name, origin));
    if (known) return known;
    const metadata = await this.resolving.distributions.metadataOfDirect(origin, name);
    if (metadata.name !== name) throw new PyError(`${origin.url} is the package ${metadata.name}, not ${name}`);
    return knownCandidate(metadata, origin);
  }

  metadata(candidate: PackageCandidate): Promise<CoreMetadata | Rejection> {
    return memo(this.read, candidate, async () => {
      const metadata = candidate.metadata ?? (await this.readFromIndex(candidate));
      return ("requires" in metadata && this.selector.python(metadata.requiresPython)) || metadata;
    });
  }

  canPrefetch({ file }: PackageCandidate, likely: boolean): boolean {
    return !file || (likely && isWheel(file)) || this.resolving.distributions.hasCheapMetadata(file);
  }

  whyMissing(): Rejection {
    const places = this.available.installedOnly ? "the environment" : this.resolving.finder.describe();
    if (this.resolving.settings.offline) return { text: "is not in the cache", hint: "run once without --offline" };
    if (places === "")
      return { text: "cannot be found, since no index is in use", hint: "name one with --index or --find-links" };
    return {
      text: `was not found in ${places}`,
      hint: "check the spelling; the name to install can differ from the name to import",
    };
  }

  private installedCandidate(name: Name, origin: Origin | undefined): PackageCandidate | undefined {
    const installed = this.available.installed.get(name);
    return installed && attempt(() => knownCandidate(parseCoreMetadata(installed.metadata), origin), undefined);
  }

  /** A release with bad metadata is passed over, as in pip. A failure of the index, or of a build, is not. */
  private async readFromIndex({ name, version, file }: PackageCandidate): Promise<CoreMetadata | Rejection> {
    const picked = file as IndexFile;
    const source = this.selector.representative?.(name, version, picked) ?? picked;
    let text: string | undefined;
    try {
      text = await this.resolving.distributions.metadataOfFile(name, source);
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
}

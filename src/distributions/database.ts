import { PyError } from "../base/error";
import { within } from "../base/within";
import type { Installed } from "../environment/installed";
import type { Layout } from "../environment/layout";
import type { OnBytes } from "../index/download";
import type { IndexFile } from "../index/simple-api";
import { UNNAMED } from "../requirements/parse";
import type { Settings } from "../requirements/settings";
import { type CoreMetadata, essentialFields, parseCoreMetadata } from "../standards/core-metadata";
import type { DirectUrl } from "../standards/direct-url";
import type { Name } from "../standards/name";
import type { Requirement } from "../standards/requirement";
import { describedWheel, type StoredWheel } from "../store/wheels";
import { memo, once } from "../system/memo";
import type { FetchContext, Fetched } from "./fetch-context";
import { givenForDirect, givenForFile } from "./given-metadata";
import { withRuntime } from "./match-runtime";
import { MetadataCache, peekMetadata } from "./metadata";
import { archiveUrlOf, isWheel, localPath, type Origin, originOf, type Pin } from "./origin";
import { downloadWheel } from "./wheel-download";
import { storedHash } from "./wheel-pointers";

/** Gives the metadata and the wheel of a file, URL, folder or repository, each by the cheapest way and only once. */
export class DistributionDatabase {
  private readonly cache: MetadataCache;
  private readonly settings: Settings;
  private readonly wheels = new Map<string, Promise<Fetched>>();

  /** Most commands meet only wheels, and never load the code for sources. */
  private readonly sources = once(
    async () => new (await import("./source-distributions")).SourceDistributions(this.fetching),
  );

  constructor(readonly fetching: FetchContext) {
    this.cache = new MetadataCache(fetching);
    this.settings = fetching.settings;
  }

  /** The origin's wheel in the store, downloaded or built if need be. */
  wheel(origin: Origin, name: Name | undefined, onBytes?: OnBytes): Promise<Fetched> {
    return memo(this.wheels, [origin.url, !!origin.editable, origin.hashes, origin.allowed].join(" "), async () =>
      isWheel(origin) ? downloadWheel(this.fetching, origin, onBytes) : (await this.sources()).wheel(origin, name),
    );
  }

  /** From now on, builds without isolation run in this venv. */
  buildIn(venv: Layout): void {
    this.fetching.venv = venv;
  }

  /** From now on, builds that must match what is installed beside them match these. */
  buildAgainst(pins: Pin[]): void {
    this.fetching.settings = withRuntime(this.settings, pins);
  }

  /** The origin's wheel if it is in the store already, without a look at its files. */
  storedWheel(origin: Origin): StoredWheel | undefined {
    const sha256 = storedHash(this.fetching, origin);
    return sha256 ? describedWheel(this.fetching.context, sha256) : undefined;
  }

  /** Whether the metadata of an index's file comes without downloading or building the whole of it. */
  hasCheapMetadata(file: IndexFile): boolean {
    return isWheel(file) && (file.metadata !== undefined || !this.fetching.client.lacksRanges(file.url));
  }

  /** The origin's commit or hash, as `direct_url.json` says it. Nothing is built. */
  async identify(origin: Origin): Promise<DirectUrl> {
    if (!isWheel(origin)) return (await this.sources()).identify(origin);
    return archiveUrlOf({ ...origin, direct: true }, (await this.wheel(origin, undefined)).wheel.sha256) as DirectUrl;
  }

  /** The METADATA text of an index's file. For an sdist that is not static, its backend runs. */
  async metadataOfFile(name: Name, file: IndexFile): Promise<string> {
    const given = givenForFile(this.settings, name, file);
    if (given) return given;
    return isWheel(file) ? this.metadataOfWheel(name, file) : (await this.sources()).metadataOfSdist(name, file);
  }

  /** The METADATA text of an index's file, if it can be had without running any of its code. */
  async staticMetadataOfFile(name: Name, file: IndexFile): Promise<string | undefined> {
    const given = givenForFile(this.settings, name, file);
    if (given) return given;
    return isWheel(file) ? this.metadataOfWheel(name, file) : (await this.sources()).staticMetadataOfSdist(file);
  }

  /** The metadata of what the user named by path or URL. */
  async metadataOfDirect(origin: Origin, name: Name | undefined, needsVersion = true): Promise<CoreMetadata> {
    const path = localPath(origin);
    if (path && this.fetching.context.host.stat(path).kind === "absent")
      throw new PyError(`there is no file or folder ${path}`);
    const given = givenForDirect(this.settings, name);
    if (given) return parseCoreMetadata(given);
    if (!isWheel(origin)) return (await this.sources()).metadataOfDirect(origin, name, needsVersion);
    const { wheel } = await this.wheel(origin, name);
    return within(origin.url, () => parseCoreMetadata(wheel.metadata));
  }

  /** The metadata of a package that was installed from this direct origin, and is current. */
  async metadataOfInstalled({ metadata, directUrl }: Installed, origin: Origin): Promise<CoreMetadata> {
    if (!directUrl || isWheel(origin)) return parseCoreMetadata(metadata);
    return (await this.sources()).completed(metadata, origin, directUrl);
  }

  /** The requirement with its package's name, which a bare path or URL does not tell. */
  async named(requirement: Requirement): Promise<Requirement> {
    if (requirement.name !== UNNAMED) return requirement;
    return { ...requirement, name: (await this.metadataOfDirect(originOf(requirement), undefined, false)).name };
  }

  private metadataOfWheel(name: Name, file: IndexFile): Promise<string> {
    const read = async () =>
      essentialFields(
        this.storedWheel(file)?.metadata ??
          (await peekMetadata(this.fetching, name, file)) ??
          (await this.wheel(file, name)).wheel.metadata,
      );
    return this.cache.ofFile(file, "", read);
  }
}

import { PyError } from "../base/error";
import { within } from "../base/within";
import type { Installed } from "../environment/installed";
import type { Layout } from "../environment/layout";
import type { OnBytes } from "../index/download";
import type { IndexFile } from "../index/simple-api";
import { stamp } from "../locate/host";
import { parseRequirementIn, UNNAMED } from "../requirements/parse";
import { buildSettings } from "../requirements/settings";
import { type CoreMetadata, parseCoreMetadata } from "../standards/core-metadata";
import type { DirectUrl } from "../standards/direct-url";
import type { Name } from "../standards/name";
import type { Requirement } from "../standards/requirement";
import { describedWheel, type StoredWheel } from "../store/wheels";
import { memo, once } from "../system/memo";
import type { FetchContext, Fetched } from "./fetch-context";
import { withInnerPaths } from "./inner-paths";
import { cachedMetadata, peekMetadata, statedInFolder } from "./metadata";
import { archiveUrlOf, fingerprintOf, isWheel, localFolder, localPath, type Origin, originOf } from "./origin";
import { downloadWheel } from "./wheel-download";
import { storedHash } from "./wheel-pointers";

/** Gives the metadata and the wheel of a file, URL, folder or repository, each by the cheapest way and only once. */
export class DistributionDatabase {
  private readonly wheels = new Map<string, Promise<Fetched>>();
  private readonly texts = new Map<string, Promise<string>>();

  /** Most commands meet only wheels, and never load the code for sources. */
  private readonly sources = once(async () => new (await import("./sources")).Sources(this.fetching));

  constructor(readonly fetching: FetchContext) {}

  /** The origin's wheel in the store, downloaded or built if need be. */
  wheel(origin: Origin, name: Name | undefined, onBytes?: OnBytes): Promise<Fetched> {
    return memo(this.wheels, [origin.url, !!origin.editable, origin.allowed].join(" "), async () =>
      isWheel(origin)
        ? downloadWheel(this.fetching, origin, onBytes)
        : (await import("./source-build")).buildOrigin(await this.sources(), origin, name),
    );
  }

  /** From now on, builds without isolation run in this venv. */
  buildIn(venv: Layout): void {
    this.fetching.venv = venv;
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
    if (isWheel(file)) return (await this.staticMetadataOfFile(name, file)) as string;
    const ask = async () => this.storedWheel(file)?.metadata ?? this.askBackend(file, name);
    return (await this.staticMetadataOfFile(name, file)) ?? this.rememberFor(file, this.builder(name), ask);
  }

  /** The METADATA text of an index's file, if it can be had without running any of its code. */
  async staticMetadataOfFile(name: Name, file: IndexFile): Promise<string | undefined> {
    const ofWheel = async () =>
      this.storedWheel(file)?.metadata ??
      (await peekMetadata(this.fetching, name, file)) ??
      (await this.wheel(file, name)).wheel.metadata;
    const ofSdist = async () => (await this.readStatic(file)) ?? "";
    return (
      (await (isWheel(file) ? this.rememberFor(file, "", ofWheel) : this.rememberFor(file, "static", ofSdist))) ||
      undefined
    );
  }

  /** The metadata of what the user named by path or URL. */
  async metadataOfDirect(origin: Origin, name: Name | undefined, needsVersion = true): Promise<CoreMetadata> {
    const { context } = this.fetching;
    const path = localPath(origin);
    if (path && context.host.stat(path).kind === "absent") throw new PyError(`there is no file or folder ${path}`);
    const parse = (text: string) => within(origin.url, () => parseCoreMetadata(text));
    if (isWheel(origin)) return parse((await this.wheel(origin, name)).wheel.metadata);

    const folder = localFolder(context.host, origin);
    if (folder) {
      const inFolder = (text: string) => parseRequirementIn(context.host, text, folder);
      return statedInFolder(context, folder, needsVersion, inFolder) ?? parse(await this.askAboutFolder(origin, name));
    }
    const identity = await this.identify(origin);
    const { url, subdirectory, vcs_info, archive_info } = identity;
    const key = [url, subdirectory, vcs_info?.commit_id, archive_info?.hashes?.sha256, this.builder(name)].join("\n");
    const read = async () => (await this.readStatic(origin)) ?? this.askBackend(origin, name);
    return withInnerPaths(parse(await this.remember(key, false, read)), origin.url, identity);
  }

  /** The metadata of a package that was installed from this direct origin, and is current. */
  async metadataOfInstalled({ metadata, directUrl }: Installed, origin: Origin): Promise<CoreMetadata> {
    const own = parseCoreMetadata(metadata);
    return directUrl && !directUrl.dir_info && !isWheel(origin) ? withInnerPaths(own, origin.url, directUrl) : own;
  }

  /** The requirement with its package's name, which a bare path or URL does not tell. */
  async named(requirement: Requirement): Promise<Requirement> {
    if (requirement.name !== UNNAMED) return requirement;
    return { ...requirement, name: (await this.metadataOfDirect(originOf(requirement), undefined, false)).name };
  }

  private async readStatic(origin: Origin): Promise<string | undefined> {
    return (await import("./source-metadata")).staticMetadata(await this.sources(), origin);
  }

  private async askBackend(origin: Origin, name: Name | undefined): Promise<string> {
    const told = await (await import("./source-metadata")).backendMetadata(await this.sources(), origin, name);
    return told ?? (await this.wheel(origin, name)).wheel.metadata;
  }

  private askAboutFolder(origin: Origin, name: Name | undefined): Promise<string> {
    const key = [origin.url, fingerprintOf(this.fetching.context, origin), this.builder(name)].join("\n");
    return memo(this.texts, key, async () => {
      const { watchedMetadata } = await import("./source-metadata");
      return watchedMetadata(await this.sources(), origin, name, key, () => this.askBackend(origin, name));
    });
  }

  /** What a backend's answer can depend on besides the source, as part of a key. */
  private builder(name: Name | undefined): string {
    return this.fetching.interpreter.bytecode + buildSettings(this.fetching.settings, name);
  }

  private rememberFor(file: IndexFile, way: string, read: () => Promise<string>): Promise<string> {
    const { context, settings } = this.fetching;
    const path = localPath(file);
    const key = [file.url, file.hashes, path && stamp(context.host.stat(path)), way].join("\n");
    return this.remember(key, settings.refresh && file.hashes.length === 0, read);
  }

  private remember(key: string, isStale: boolean, read: () => Promise<string>): Promise<string> {
    return memo(this.texts, key, () => cachedMetadata(this.fetching.context.host, key, isStale, read));
  }
}

// The metadata and wheels of archives, repositories and folders. Metadata comes by the cheapest way: what the files
// state, then the backend's hook, and only then a build.
import { join } from "node:path";
import { digest } from "../base/digest";
import { PyError } from "../base/error";
import { within } from "../base/within";
import { areTrue } from "../build/facts";
import type { IndexFile } from "../index/simple-api";
import { cachePath } from "../locate/places";
import type { Fact } from "../locate/witness";
import { declaredMetadata, withDeclaredSources } from "../project/project";
import { buildSettings, describeAddition } from "../requirements/build-settings";
import { covers } from "../requirements/settings";
import { type CoreMetadata, headerPart, parseCoreMetadata } from "../standards/core-metadata";
import type { DirectUrl } from "../standards/direct-url";
import type { Name } from "../standards/name";
import { UNKNOWN_VERSION } from "../standards/pyproject";
import { exclusively } from "../system/cache";
import { readJson, writeAtomically } from "../system/files";
import { memo } from "../system/memo";
import type { FetchContext, Fetched } from "./fetch-context";
import { withInnerPaths } from "./inner-paths";
import { factsOfMetadata } from "./local-project";
import { MetadataCache } from "./metadata";
import { fingerprintOf, localFolder, type Origin } from "./origin";
import { buildOrigin } from "./source-build";
import { Sources } from "./sources";
import { parseWithIndexes, statedInArchive, statedInCheckout, withCheckoutSources } from "./stated-metadata";

export class SourceDistributions {
  private readonly sources: Sources;
  private readonly cache: MetadataCache;
  private readonly built = new Map<string, Promise<Fetched>>();
  private readonly folders = new Map<string, Promise<string>>();

  constructor(private readonly fetching: FetchContext) {
    this.sources = new Sources(fetching);
    this.cache = new MetadataCache(fetching);
  }

  identify(origin: Origin): Promise<DirectUrl> {
    return this.sources.identify(origin);
  }

  async wheel(origin: Origin, name: Name | undefined): Promise<Fetched> {
    const fetched = await this.build(origin, name);
    if (!fetched.directUrl?.vcs_info) return fetched;
    // A wheel in the cache serves even where its repository is out of reach.
    const metadata = await this.ofRemote(origin, name, async () => fetched.wheel.metadata).catch((error) => {
      if (error instanceof PyError) return undefined;
      throw error;
    });
    return { ...fetched, metadata };
  }

  async staticMetadataOfSdist(file: IndexFile): Promise<string | undefined> {
    const read = async () => statedInArchive(this.fetching.context, await this.sources.folder(file)) ?? "";
    return (await this.cache.ofFile(file, "static", read)) || undefined;
  }

  async metadataOfSdist(name: Name, file: IndexFile): Promise<string> {
    const stated = await this.staticMetadataOfSdist(file);
    return stated ?? this.cache.ofFile(file, this.builder(file, name), () => this.askBackend(file, name));
  }

  async metadataOfDirect(origin: Origin, name: Name | undefined, needsVersion: boolean): Promise<CoreMetadata> {
    const { context } = this.fetching;
    const folder = localFolder(context.host, origin);
    const stated = folder && declaredMetadata(context, folder, true);
    if (stated && !(needsVersion && stated.version === UNKNOWN_VERSION)) return stated;
    const text = await (folder
      ? this.ofFolder(origin, name, folder)
      : this.ofRemote(origin, name, () => this.askBackend(origin, name)));
    return this.completed(text, origin, await this.identify(origin));
  }

  /** A source's METADATA text, with every requirement at a place that lasts. */
  completed(text: string, origin: Origin, identity: DirectUrl): CoreMetadata {
    const { context } = this.fetching;
    const folder = localFolder(context.host, origin);
    const metadata = within(origin.url, () => (identity.vcs_info ? parseWithIndexes : parseCoreMetadata)(text));
    return folder
      ? withDeclaredSources(context, folder, metadata, true)
      : withInnerPaths(metadata, origin.url, identity);
  }

  private build(origin: Origin, name: Name | undefined): Promise<Fetched> {
    return memo(this.built, this.buildKey(origin, name), () => buildOrigin(this.sources, origin, name));
  }

  private buildKey(origin: Origin, name: Name | undefined): string {
    return [origin.url, !!origin.editable, origin.allowed, ...describeAddition(this.fetching.settings, name)].join(" ");
  }

  /** The text of a repository or archive, kept under its commit or hash. `ask` gives it if the files do not. */
  private async ofRemote(origin: Origin, name: Name | undefined, ask: () => Promise<string>): Promise<string> {
    const { context } = this.fetching;
    const { url, subdirectory, vcs_info, archive_info } = await this.identify(origin);
    const key = [url, subdirectory, vcs_info?.commit_id, archive_info?.hashes?.sha256, this.builder(origin, name)];
    return this.cache.under(key.join("\n"), async () => {
      const folder = await this.sources.folder(origin);
      if (!vcs_info) return statedInArchive(context, folder) ?? ask();
      return statedInCheckout(context, folder) ?? withCheckoutSources(context, folder, await ask());
    });
  }

  /** The text of a local project, kept for as long as what its backend read stays the same. */
  private ofFolder(origin: Origin, name: Name | undefined, folder: string): Promise<string> {
    const { context, settings } = this.fetching;
    const key = [origin.url, fingerprintOf(context, origin), this.builder(origin, name)].join("\n");
    const file = join(cachePath(context.host, "index"), `${digest(key)}.project`);
    const isAfresh = settings.refresh || (!!name && covers(settings.reinstall, name));
    return memo(this.folders, key, async () => {
      const kept = isAfresh ? undefined : readJson<{ text: string; facts: Fact[] }>(file);
      if (kept && areTrue(context, kept.facts)) return kept.text;
      const text = headerPart(await this.askBackend(origin, name));
      const facts = factsOfMetadata(context.host, folder, await this.sources.backend(origin, name), text);
      // Without the hook, a wheel from the cache may have answered, and no backend was there to be watched.
      facts.push(...(await this.factsOfBuilt(origin, name)));
      writeAtomically(file, JSON.stringify({ text, facts }));
      if (!areTrue(context, facts)) context.inputs.volatile = true;
      return text;
    });
  }

  private async factsOfBuilt(origin: Origin, name: Name | undefined): Promise<Fact[]> {
    const built = origin.editable ? undefined : this.built.get(this.buildKey(origin, name));
    return (await built)?.facts ?? [];
  }

  private async askBackend(origin: Origin, name: Name | undefined): Promise<string> {
    const backend = await this.sources.backend(origin, name);
    // setuptools writes its .egg-info into the tree.
    const told = await exclusively(this.fetching.context, await this.sources.folder(origin), backend.metadata);
    return told ?? (await this.build(origin, name)).wheel.metadata;
  }

  /** What a backend's answer can depend on besides the source, as part of a key. */
  private builder({ url }: Origin, name: Name | undefined): string {
    return this.fetching.interpreter.bytecode + buildSettings(this.fetching.settings, name, url);
  }
}

// The source trees of archives, repositories and folders. A command fetches each once, and asks one backend about it.

import { join } from "node:path";
import { digest } from "../base/digest";
import { PyError } from "../base/error";
import { Backend, type ProvideEnvironment } from "../build/backend";
import { checkOut, isCommit, unpackSource } from "../build/source-tree";
import { subfolder } from "../build/tree-paths";
import { download, sha256Of } from "../index/download";
import { stamp } from "../locate/host";
import { cachePath } from "../locate/places";
import { backendSettings, buildSettings } from "../requirements/build-settings";
import type { Settings } from "../requirements/settings";
import { type DirectUrl, parseLocation, withoutCredentials } from "../standards/direct-url";
import type { Name } from "../standards/name";
import { temporaryPath } from "../system/cache";
import { readJson, writeAtomically } from "../system/files";
import { memo } from "../system/memo";
import type { FetchContext } from "./fetch-context";
import { archiveUrlOf, filenameOf, localFolder, localPath, type Origin } from "./origin";
import { mayHaveChanged } from "./wheel-pointers";

interface Tree {
  root: string;
  /** A repository's commit, or an archive's SHA-256. */
  id: string;
}

/** That of `--as-of`, and then the source's own: a release may have been broken by newer tools already on that day. */
function fallbackDates({ asOf }: Settings, { uploaded = "" }: Origin): number[] {
  if (asOf === undefined) return [];
  return Date.parse(uploaded) < asOf ? [asOf, Date.parse(uploaded)] : [asOf];
}

export class Sources {
  private readonly trees = new Map<string, Promise<Tree>>();
  private readonly backends = new Map<string, Promise<Backend>>();

  constructor(readonly fetching: FetchContext) {}

  /** The folder that holds the origin's project. */
  async folder(origin: Origin): Promise<string> {
    const local = localFolder(this.fetching.context.host, origin);
    return local ?? subfolder((await this.tree(origin)).root, parseLocation(origin.url).subdirectory);
  }

  backend(origin: Origin, name: Name | undefined): Promise<Backend> {
    const { context, settings } = this.fetching;
    return memo(
      this.backends,
      `${origin.url} ${!!origin.editable} ${buildSettings(settings, name, origin.url)}`,
      async () => {
        const isolated = this.fetching.buildEnvironments(origin.url);
        const given = backendSettings(settings, name, origin.url);
        const provide: ProvideEnvironment = async (requirements, asOf) =>
          (given.isIsolated ? undefined : this.fetching.venv) ?? isolated(requirements, asOf);
        const folder = await this.folder(origin);
        const { url, vcs } = parseLocation(origin.url);
        const isTraced = !!localFolder(context.host, origin);
        const label = isTraced ? (name ?? folder) : vcs ? (name ?? url) : filenameOf(origin);
        const product = origin.editable ? "editable" : "wheel";
        const dates = { fallbackDates: fallbackDates(settings, origin), excludeNewer: settings.excludeNewer };
        const source = { label, name, isRelease: !origin.direct };
        return new Backend(context, { ...source, folder, product, isTraced, ...dates, ...given }, provide);
      },
    );
  }

  /** Exactly what the origin stands for now, as `direct_url.json` says it. */
  async identify(origin: Origin): Promise<DirectUrl> {
    const { url, vcs, revision, subdirectory } = parseLocation(origin.url);
    if (localFolder(this.fetching.context.host, origin))
      return { url, subdirectory, dir_info: origin.editable ? { editable: true } : {} };
    const id = this.knownId(origin) ?? (await this.tree(origin)).id;
    if (!vcs) return archiveUrlOf({ ...origin, direct: true }, id) as DirectUrl;
    return {
      url: withoutCredentials(url),
      subdirectory,
      vcs_info: { vcs, commit_id: id, requested_revision: revision },
    };
  }

  /** The commit or hash, where the origin states it or last time's answer still holds. */
  private knownId(origin: Origin): string | undefined {
    const { settings } = this.fetching;
    const { vcs, revision } = parseLocation(origin.url);
    const stated = vcs ? isCommit(revision) && revision : !origin.allowed?.length && sha256Of(origin.hashes);
    if (stated) return stated;
    return (vcs ? settings.offline : !mayHaveChanged(settings, origin)) ? readJson(this.idFile(origin)) : undefined;
  }

  private idFile(origin: Origin): string {
    const { host } = this.fetching.context;
    const path = localPath(origin);
    const key = [withoutCredentials(origin.url), origin.hashes, origin.allowed, path && stamp(host.stat(path))];
    return join(cachePath(host, "index"), `${digest(key.join("\n"))}.source`);
  }

  private async tree(origin: Origin): Promise<Tree> {
    if (origin.editable)
      throw new PyError(`${localPath(origin)} is not a folder, so it cannot be installed as editable`);
    const { url, vcs, revision } = parseLocation(origin.url);
    const key = vcs ? `${url}@${revision}` : [url, origin.hashes, origin.allowed].join(" ");
    const tree = await memo(this.trees, key, () => (vcs ? this.clone(url, revision) : this.unpack({ ...origin, url })));
    // The other packages of a repository are asked for by this commit.
    if (vcs) memo(this.trees, `${url}@${tree.id}`, async () => tree);
    if (origin.direct) writeAtomically(this.idFile(origin), JSON.stringify(tree.id));
    return tree;
  }

  private async clone(url: string, revision: string | undefined): Promise<Tree> {
    const { context, settings } = this.fetching;
    if (settings.offline && !url.startsWith("file:"))
      throw new PyError(`${url} is not in the cache`, "run once without --offline");
    const { tree, commit } = await checkOut(context, url, revision);
    return { root: tree, id: commit };
  }

  private async unpack(archive: Origin): Promise<Tree> {
    const { context, client, interpreter } = this.fetching;
    const { path, sha256 } = await download(client, archive, await temporaryPath(context));
    return { root: await unpackSource(context, path, filenameOf(archive), interpreter.executable), id: sha256 };
  }
}

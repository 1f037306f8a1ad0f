// Makes a wheel from an archive, a folder or a git repository.
import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";
import { PyError } from "../base/error";
import { buildProduct } from "../build/backend";
import { checkOut, isCommit, subfolder, unpackSource } from "../build/source-tree";
import { download } from "../index/download";
import { isStaticMetadata, METADATA_LIMIT } from "../standards/core-metadata";
import { parseLocation, withoutCredentials } from "../standards/direct-url";
import type { Name } from "../standards/name";
import { type StoredWheel, storeWheel } from "../store/wheels";
import { exclusively, temporaryPath } from "../system/cache";
import type { Context } from "../system/context";
import type { FetchContext, Fetched } from "./fetch-context";
import { archiveUrlOf, filenameOf, fingerprintOf, localPath, type Origin } from "./origin";
import { followPointer, mayHaveChanged, pointerFile, writePointer } from "./wheel-pointers";

/** Builds a source tree into a wheel in the store. `label` names it in messages. */
type BuildTree = (folder: string, label: string) => Promise<StoredWheel>;

export function buildOrigin(fetching: FetchContext, origin: Origin, name: Name | undefined): Promise<Fetched> {
  const path = localPath(origin);
  const build = treeBuilder(fetching, origin, name);
  if (path !== undefined && fetching.context.host.stat(path).kind === "folder")
    return buildFolder(fetching, origin, path, build);
  if (origin.editable) throw new PyError(`${path} is not a folder, so it cannot be installed as editable`);
  return (parseLocation(origin.url).vcs ? buildRepository : buildArchive)(fetching, origin, build);
}

function treeBuilder(fetching: FetchContext, origin: Origin, name: Name | undefined): BuildTree {
  const { context, client } = fetching;
  const provide = fetching.buildEnvironments(origin.url);
  const product = origin.editable ? "editable" : "wheel";
  const isArchive = (label: string) => label === filenameOf(origin);
  return async (folder, label) => {
    const built = await buildProduct(
      context,
      { folder, product, label: isArchive(label) ? label : (name ?? label) },
      provide,
    );
    const file = await download(client, { url: pathToFileURL(built).href, hashes: [] }, "");
    return storeWheel(context, file, name, basename(built));
  };
}

function buildFolder(fetching: FetchContext, origin: Origin, path: string, build: BuildTree): Promise<Fetched> {
  const { context, settings } = fetching;
  const { url, subdirectory } = parseLocation(origin.url);
  const folder = subfolder(path, subdirectory);
  const directUrl = { url, subdirectory, dir_info: origin.editable ? { editable: true } : {} };
  const make = async () => ({ wheel: await build(folder, folder), directUrl });
  // An editable build may write into the project, such as a compiled module, so an old one cannot stand in.
  if (origin.editable) return exclusively(context, folder, make);
  const pointer = pointerFile(fetching, origin, fingerprintOf(context, origin));
  return buildOnce(context, origin, pointer, !settings.refresh, make);
}

function buildRepository(fetching: FetchContext, origin: Origin, build: BuildTree): Promise<Fetched> {
  const { context, settings } = fetching;
  const { url, revision, subdirectory } = parseLocation(origin.url);
  return buildOnce(context, origin, pointerFile(fetching, origin), settings.offline || isCommit(revision), async () => {
    if (settings.offline && !url.startsWith("file:"))
      throw new PyError(`${url} is not in the cache`, "run once without --offline");
    const { tree, commit } = await checkOut(context, url, revision);
    const directUrl = {
      url: withoutCredentials(url),
      subdirectory,
      vcs_info: { vcs: "git", commit_id: commit, requested_revision: revision },
    };
    const atCommit = { url: `git+${url}@${commit}#subdirectory=${subdirectory ?? ""}`, hashes: [] };
    const pointer = pointerFile(fetching, atCommit);
    const wheel = followPointer(context, pointer)?.wheel ?? (await build(subfolder(tree, subdirectory), url));
    writePointer(pointer, { wheel, directUrl });
    return { wheel, directUrl };
  });
}

function buildArchive(fetching: FetchContext, origin: Origin, build: BuildTree): Promise<Fetched> {
  const { context, settings } = fetching;
  return buildOnce(context, origin, pointerFile(fetching, origin), !mayHaveChanged(settings, origin), async () => {
    const { folder, sha256 } = await unpackOrigin(fetching, origin);
    return { wheel: await build(folder, filenameOf(origin)), directUrl: archiveUrlOf(origin, sha256) };
  });
}

/** One process builds, and the others that waited take its result, as later ones do if the pointer `isTrusted`. */
function buildOnce(
  context: Context,
  origin: Origin,
  pointer: string,
  isTrusted: boolean,
  make: () => Promise<Fetched>,
): Promise<Fetched> {
  return exclusively(context, localPath(origin) ?? withoutCredentials(origin.url), async () => {
    const fetched = (isTrusted && followPointer(context, pointer)) || (await make());
    writePointer(pointer, fetched);
    return fetched;
  });
}

async function unpackOrigin(fetching: FetchContext, origin: Origin): Promise<{ folder: string; sha256: string }> {
  const { context, client, interpreter } = fetching;
  const { url, subdirectory } = parseLocation(origin.url);
  const { path, sha256 } = await download(client, { ...origin, url }, await temporaryPath(context));
  const tree = await unpackSource(context, path, filenameOf(origin), interpreter.executable);
  return { folder: subfolder(tree, subdirectory), sha256 };
}

/** An sdist's PKG-INFO, if it promises to be the wheel's metadata too. */
export async function staticSdistMetadata(fetching: FetchContext, origin: Origin): Promise<string | undefined> {
  const { folder } = await unpackOrigin(fetching, origin);
  const text = fetching.context.host.read(join(folder, "PKG-INFO"), METADATA_LIMIT);
  return isStaticMetadata(text) ? text : undefined;
}

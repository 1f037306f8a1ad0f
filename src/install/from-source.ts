// Makes a wheel from an archive, a folder or a git repository.
import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";
import { PyError } from "../base/error";
import { buildProduct, type ProvideEnvironment } from "../build/backend";
import { checkOut, isCommit, subfolder, unpackSource } from "../build/source-tree";
import { download } from "../index/download";
import { isStaticMetadata, METADATA_LIMIT } from "../standards/core-metadata";
import { type DirectUrl, parseLocation, withoutCredentials } from "../standards/direct-url";
import type { Name } from "../standards/name";
import { storeWheel } from "../store/wheels";
import { exclusively, temporaryPath } from "../system/cache";
import { Inputs } from "../system/inputs";
import {
  archiveUrlOf,
  type Fetched,
  filenameOf,
  followShortcut,
  leaveShortcut,
  mayHaveChanged,
  shortcutFile,
} from "./fetch";
import { fingerprintOf, localPath, type Origin } from "./origin";
import type { Session } from "./session";
import { environmentFor, REFRESH_AGE } from "./throwaway";

/** Makes the isolated environments for a build. What they rest on is no witness for the user's own launch. */
export function buildEnvironments(session: Session, url: string): ProvideEnvironment {
  if (session.building.includes(url)) throw new PyError(`${withoutCredentials(url)} needs itself in order to be built`);
  const { context, settings } = session;
  const inner: Session = {
    ...session,
    context: { ...context, inputs: new Inputs(context.host) },
    settings: { ...settings, refresh: false, requireHashes: false, noBinary: [], upgrade: [] },
    fetched: new Map(),
    metadata: new Map(),
    building: [...session.building, url],
  };
  return (requirements) => environmentFor(inner, { requirements, constraints: [] }, { maxAge: REFRESH_AGE });
}

async function unpackOrigin(session: Session, origin: Origin): Promise<{ folder: string; sha256: string }> {
  const { context, client, interpreter } = session;
  const { url, subdirectory } = parseLocation(origin.url);
  const { path, sha256 } = await download(client, { ...origin, url }, await temporaryPath(context));
  const tree = await unpackSource(context, path, filenameOf(origin), interpreter.executable);
  return { folder: subfolder(tree, subdirectory), sha256 };
}

/** An sdist's PKG-INFO, if it promises to be the wheel's metadata too. */
export async function promisedMetadata(session: Session, origin: Origin): Promise<string | undefined> {
  const { folder } = await unpackOrigin(session, origin);
  const text = session.context.host.read(join(folder, "PKG-INFO"), METADATA_LIMIT);
  return isStaticMetadata(text) ? text : undefined;
}

export async function buildOrigin(session: Session, origin: Origin, name: Name | undefined): Promise<Fetched> {
  const { context, settings } = session;
  const { url, vcs, revision, subdirectory } = parseLocation(origin.url);
  const path = localPath(origin);
  const provide = buildEnvironments(session, origin.url);
  const build = async (folder: string, label: string, directUrl: DirectUrl | undefined): Promise<Fetched> => {
    const built = await buildProduct(
      context,
      { folder, product: origin.editable ? "editable" : "wheel", label },
      provide,
    );
    const file = await download(session.client, { url: pathToFileURL(built).href, hashes: [] }, "");
    return { wheel: await storeWheel(context, file, name, basename(built)), directUrl };
  };
  /** One process builds, and the others that waited take its result. */
  const cached = (file: string, isTrusted: boolean, make: () => Promise<Fetched>) =>
    exclusively(context, path ?? withoutCredentials(origin.url), async () => {
      const fetched = (isTrusted && followShortcut(session, file)) || (await make());
      leaveShortcut(file, fetched);
      return fetched;
    });

  if (path !== undefined && context.host.stat(path).kind === "folder") {
    const folder = subfolder(path, subdirectory);
    const directUrl = { url, subdirectory, dir_info: origin.editable ? { editable: true } : {} };
    const make = () => build(folder, name ?? folder, directUrl);
    // An editable build may write into the project, such as a compiled module, so an old one cannot stand in.
    if (origin.editable) return exclusively(context, folder, make);
    return cached(shortcutFile(session, origin, fingerprintOf(context, origin)), !settings.refresh, make);
  }
  if (origin.editable) throw new PyError(`${path} is not a folder, so it cannot be installed as editable`);
  if (vcs) {
    return cached(shortcutFile(session, origin), settings.offline || isCommit(revision), async () => {
      if (settings.offline && !url.startsWith("file:"))
        throw new PyError(`${url} is not in the cache`, "run once without --offline");
      const { tree, commit } = await checkOut(context, url, revision);
      const directUrl = {
        url: withoutCredentials(url),
        subdirectory,
        vcs_info: { vcs, commit_id: commit, requested_revision: revision },
      };
      const ofCommit = shortcutFile(session, {
        url: `git+${url}@${commit}#subdirectory=${subdirectory ?? ""}`,
        hashes: [],
      });
      const { wheel } =
        followShortcut(session, ofCommit) ?? (await build(subfolder(tree, subdirectory), name ?? url, directUrl));
      leaveShortcut(ofCommit, { wheel, directUrl });
      return { wheel, directUrl };
    });
  }
  return cached(shortcutFile(session, origin), !mayHaveChanged(session, origin), async () => {
    const { folder, sha256 } = await unpackOrigin(session, origin);
    return build(folder, filenameOf(origin), archiveUrlOf(origin, sha256));
  });
}

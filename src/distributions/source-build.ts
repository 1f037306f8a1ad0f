// Makes a wheel from an archive, a folder or a git repository.
import { basename } from "node:path";
import { pathToFileURL } from "node:url";
import { download } from "../index/download";
import { stamp } from "../locate/host";
import { buildSettings, covers } from "../requirements/settings";
import { parseLocation, withoutCredentials } from "../standards/direct-url";
import type { Name } from "../standards/name";
import { storeWheel } from "../store/wheels";
import { exclusively } from "../system/cache";
import type { Fetched } from "./fetch-context";
import { fingerprintOf, localFolder, localPath, type Origin } from "./origin";
import type { Sources } from "./sources";
import { followPointer, mayHaveChanged, pointerFile, writePointer } from "./wheel-pointers";

export function buildOrigin(sources: Sources, origin: Origin, name: Name | undefined): Promise<Fetched> {
  const folder = localFolder(sources.fetching.context.host, origin);
  if (folder) return buildFolder(sources, origin, name, folder);
  return (parseLocation(origin.url).vcs ? buildRepository : buildArchive)(sources, origin, name);
}

async function build(sources: Sources, origin: Origin, name: Name | undefined): Promise<Fetched> {
  const { context, client } = sources.fetching;
  const built = await (await sources.backend(origin, name)).build();
  const file = await download(client, { url: pathToFileURL(built).href, hashes: [] }, "");
  const wheel = await storeWheel(context, file, name, basename(built));
  return { wheel, directUrl: origin.direct ? await sources.identify(origin) : undefined };
}

function buildFolder(sources: Sources, origin: Origin, name: Name | undefined, folder: string): Promise<Fetched> {
  const { context, settings } = sources.fetching;
  // An editable build may write into the project, such as a compiled module, so an old one cannot stand in.
  if (origin.editable) return exclusively(context, folder, () => build(sources, origin, name));
  return buildOnce(
    sources,
    origin,
    name,
    pointerOf(sources, origin, name, fingerprintOf(context, origin)),
    !settings.refresh,
  );
}

async function buildRepository(sources: Sources, origin: Origin, name: Name | undefined): Promise<Fetched> {
  const { url, subdirectory } = parseLocation(origin.url);
  const directUrl = await sources.identify(origin);
  const atCommit = {
    url: `git+${url}@${directUrl.vcs_info?.commit_id}#subdirectory=${subdirectory ?? ""}`,
    hashes: [],
  };
  const { wheel } = await buildOnce(sources, origin, name, pointerOf(sources, atCommit, name, ""), true);
  return { wheel, directUrl };
}

function buildArchive(sources: Sources, origin: Origin, name: Name | undefined): Promise<Fetched> {
  const { context, settings } = sources.fetching;
  const path = localPath(origin);
  const pointer = pointerOf(sources, origin, name, path ? stamp(context.host.stat(path)) : "");
  return buildOnce(sources, origin, name, pointer, !mayHaveChanged(settings, origin));
}

/** A wheel serves only the settings that it was built with. */
function pointerOf({ fetching }: Sources, origin: Origin, name: Name | undefined, state: string): string {
  return pointerFile(fetching, origin, state + buildSettings(fetching.settings, name));
}

/** One process builds, and the others that waited take its result, as later ones do if the pointer `isTrusted`. */
function buildOnce(
  sources: Sources,
  origin: Origin,
  name: Name | undefined,
  pointer: string,
  isTrusted: boolean,
): Promise<Fetched> {
  const { context, settings } = sources.fetching;
  const mayReuse = isTrusted && !(name && covers(settings.reinstall, name));
  return exclusively(context, localPath(origin) ?? withoutCredentials(origin.url), async () => {
    const fetched = (mayReuse && followPointer(context, pointer)) || (await build(sources, origin, name));
    writePointer(pointer, fetched);
    return fetched;
  });
}

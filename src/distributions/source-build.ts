// Makes a wheel from an archive, a folder or a git repository.

import { basename } from "node:path";
import { pathToFileURL } from "node:url";
import { areTrue } from "../build/facts";
import { readInstalled } from "../environment/installed";
import { download } from "../index/download";
import { stamp } from "../locate/host";
import type { Fact } from "../locate/witness";
import { buildSettings, isBuiltIsolated } from "../requirements/build-settings";
import { covers } from "../requirements/settings";
import { parseLocation, withoutCredentials } from "../standards/direct-url";
import type { Name } from "../standards/name";
import { storeWheel } from "../store/wheels";
import { exclusively } from "../system/cache";
import { readJson, writeAtomically } from "../system/files";
import type { Fetched } from "./fetch-context";
import { factsOfWheel, watchEditable } from "./local-project";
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
  const { host } = context;
  return exclusively(context, folder, async () => {
    const backend = await sources.backend(origin, name);
    // An editable build may write into the project, such as a compiled module, so an old one cannot stand in.
    if (origin.editable) {
      const factsOf = watchEditable(host, folder, backend);
      const fetched = await build(sources, origin, name);
      return { ...fetched, facts: factsOf(fetched.wheel) };
    }
    const pointer = pointerOf(sources, origin, name, fingerprintOf(context, origin));
    const known = settings.refresh || isAfresh(sources, name) ? undefined : readJson<Fact[]>(`${pointer}.facts`);
    const kept = known && areTrue(context, known) ? followPointer(context, pointer) : undefined;
    const fetched = kept ?? (await build(sources, origin, name));
    const facts = kept ? known : factsOfWheel(host, folder, backend, fetched.wheel);
    writePointer(pointer, fetched);
    writeAtomically(`${pointer}.facts`, JSON.stringify(facts));
    return { ...fetched, facts };
  });
}

function isAfresh({ fetching }: Sources, name: Name | undefined): boolean {
  return !!name && covers(fetching.settings.reinstall, name);
}

async function buildRepository(sources: Sources, origin: Origin, name: Name | undefined): Promise<Fetched> {
  const { url, subdirectory } = parseLocation(origin.url);
  const directUrl = await sources.identify(origin);
  const atCommit = {
    url: `git+${url}@${directUrl.vcs_info?.commit_id}#subdirectory=${subdirectory ?? ""}`,
    hashes: [],
  };
  const { wheel } = await buildOnce(sources, origin, name, pointerOf(sources, origin, name, "", atCommit), true);
  return { wheel, directUrl };
}

function buildArchive(sources: Sources, origin: Origin, name: Name | undefined): Promise<Fetched> {
  const { context, settings } = sources.fetching;
  const path = localPath(origin);
  const pointer = pointerOf(sources, origin, name, path ? stamp(context.host.stat(path)) : "");
  return buildOnce(sources, origin, name, pointer, !mayHaveChanged(settings, origin));
}

/** A wheel serves only the settings that it was built with; without isolation, also only the packages that it saw. */
function pointerOf(
  { fetching }: Sources,
  origin: Origin,
  name: Name | undefined,
  state: string,
  exact = origin,
): string {
  const { context, settings, venv } = fetching;
  const seen = venv && !isBuiltIsolated(settings, name) ? readInstalled(context.host, venv.sitePackages) : [];
  const date = settings.asOf === undefined ? "" : `\nas of ${settings.asOf}`;
  const packages = seen.filter((each) => each.name !== name).map((each) => `\n${each.name} ${each.version}`);
  return pointerFile(fetching, exact, state + buildSettings(settings, name, origin.url) + date + packages.join(""));
}

/** One process builds, and the others that waited take its result, as later ones do if the pointer `isTrusted`. */
function buildOnce(
  sources: Sources,
  origin: Origin,
  name: Name | undefined,
  pointer: string,
  isTrusted: boolean,
): Promise<Fetched> {
  const { context } = sources.fetching;
  const mayReuse = isTrusted && !isAfresh(sources, name);
  return exclusively(context, localPath(origin) ?? withoutCredentials(origin.url), async () => {
    const fetched = (mayReuse && followPointer(context, pointer)) || (await build(sources, origin, name));
    writePointer(pointer, fetched);
    return fetched;
  });
}

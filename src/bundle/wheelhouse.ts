// A folder of wheels, to install from without a network.
import { createWriteStream } from "node:fs";
import { basename } from "node:path";
import { pathToFileURL } from "node:url";
import { Backend } from "../build/backend";
import { filenameOf, isWheel, localFolder, type Origin, type Pin } from "../distributions/origin";
import { Sources } from "../distributions/sources";
import { EMPTY_VENV } from "../distributions/venv-contents";
import type { WheelToInstall } from "../environment/prepare-wheel";
import { download } from "../index/download";
import { backendSettings } from "../requirements/build-settings";
import type { ResolveContext } from "../resolution/resolve-context";
import { resolvePins } from "../resolution/resolve-pins";
import { Conflict } from "../resolver/explain";
import { parseLocation } from "../standards/direct-url";
import type { Name } from "../standards/name";
import { parseRequirement, type Requirement } from "../standards/requirement";
import { versionOf } from "../sync/prepare";
import type { SyncContext } from "../sync/sync-context";
import { temporaryPath } from "../system/cache";
import { archiveTime, writeZip } from "./archives";
import { type Contents, type Entry, textEntry } from "./contents";
import { fetchFor, isBuiltHere, statedTags } from "./fetching";
import { filesOfWheel, withRecord } from "./installing";
import { keptFile } from "./kept-files";
import type { Target } from "./target";

type Session = ResolveContext & SyncContext;

/** As against a repository or a folder. */
function isFile({ context }: Session, origin: Origin): boolean {
  return !parseLocation(origin.url).vcs && !localFolder(context.host, origin);
}

/** The very file that the index has, since a lock knows it by its hash. */
function original({ context, distributions }: Session, origin: Origin): Promise<string> {
  const expected = { ...origin, url: parseLocation(origin.url).url };
  const { client } = distributions.fetching;
  const fetch = async () => (await download(client, expected, await temporaryPath(context))).path;
  return keptFile(context, client, expected, fetch);
}

/** A backend's own file has the time of the build in it. */
async function repacked({ context }: Session, built: WheelToInstall): Promise<[string, Entry]> {
  const { name, wheel } = built;
  const source = await temporaryPath(context);
  const contents = withRecord(filesOfWheel(wheel), "", wheel.distInfo);
  await writeZip(contents, archiveTime(context.host), createWriteStream(source));
  const parts = [name, versionOf(built)].map((part) => part.replaceAll("-", "_"));
  return [basename(`${parts.join("-")}-${statedTags(wheel)}.whl`), { source }];
}

/** What building a source takes. A folder may be installed as editable, for which some backends ask more. */
async function buildRequirements(session: Session, name: Name, source: Origin): Promise<Requirement[]> {
  const { context, settings, distributions } = session;
  const copy = isFile(session, source) ? pathToFileURL(await original(session, source)).href : undefined;
  const given = backendSettings(settings, name, source.url);
  const folder = await new Sources(distributions.fetching).folder({ ...source, copy });
  const products = localFolder(context.host, source) ? (["wheel", "editable"] as const) : (["wheel"] as const);
  const requirements: Requirement[] = [];
  for (const product of given.isIsolated ? products : []) {
    const job = { folder, product, label: name, isTraced: false, ...given };
    const backend = new Backend(context, job, distributions.fetching.buildEnvironments(source.url));
    requirements.push(...(await backend.requirements()));
  }
  return requirements;
}

/** `pins`, and all that building the sources among them takes. */
async function withBuildPins(session: Session, pins: Pin[]): Promise<Pin[]> {
  const constraints = session.settings.buildConstraints.map(parseRequirement);
  const building = {
    ...session,
    settings: { ...session.settings, requireHashes: false, noBinary: [], resolution: undefined },
  };
  const all = new Map(pins.map((pin) => [pin.origin?.url, pin]));
  for (const pin of all.values()) {
    if (!isBuiltHere(pin)) continue;
    const requirements = await buildRequirements(session, pin.name, pin.origin as Origin);
    const tools = await resolvePins(building, { requirements, constraints }, EMPTY_VENV).catch((error) => {
      throw error instanceof Conflict ? error.requiredBy(`The build of ${pin.name}`, error.hint) : error;
    });
    for (const needed of tools) if (!all.has(needed.origin?.url)) all.set(needed.origin?.url, needed);
  }
  return [...all.values()];
}

/** A release without a wheel comes as one, and as the source archive that its lock names. */
export async function wheelhouseContents(session: Session, target: Target, pins: Pin[]): Promise<Contents> {
  const built = await fetchFor(session, target, pins.filter(isBuiltHere), pins);
  const all = await withBuildPins(session, pins);
  const builtTools = await fetchFor(session, target, all.slice(pins.length).filter(isBuiltHere), pins);
  const published = async (pin: Pin, origin: Origin): Promise<[string, Entry]> => {
    const source = await original(session, origin);
    // Unpacking it shows that it can be installed, and lets a later command with --offline choose it.
    if (isWheel(origin)) await session.distributions.wheel({ ...origin, copy: pathToFileURL(source).href }, pin.name);
    return [basename(filenameOf(origin)), { source }];
  };
  const progress = session.context.ui.progress("Downloading");
  const files = await Promise.all([
    ...all.flatMap((pin) => (pin.origin && isFile(session, pin.origin) ? published(pin, pin.origin) : [])),
    ...[...built, ...builtTools].map((wheel) => repacked(session, wheel)),
  ]).finally(progress.finish);
  const versions = new Map(built.map((wheel) => [wheel.name, versionOf(wheel)]));
  const lines = pins.map(
    ({ name, version }) => `${[name, versions.get(name) ?? version].filter(Boolean).join("==")}\n`,
  );
  return new Map([...files, ["requirements.txt", textEntry(lines.sort().join(""))]]);
}

// Gets a bundle's wheels, and sees to it that those built here are fit to leave this machine.
import { readFileSync } from "node:fs";
import { homedir } from "node:os";
import { PyError } from "../base/error";
import { filenameOf, isWheel, localFolder, type Origin, type Pin } from "../distributions/origin";
import type { WheelToInstall } from "../environment/prepare-wheel";
import type { Machine } from "../interpreters/machine";
import { prefixOf } from "../locate/installation";
import { cacheRoot } from "../locate/places";
import { additionFor } from "../requirements/build-settings";
import { parseHeaders } from "../standards/core-metadata";
import { wheelTags } from "../standards/filename";
import type { StoredWheel } from "../store/wheels";
import { fetchPins } from "../sync/prepare";
import type { SyncContext } from "../sync/sync-context";
import { WINDOWS } from "../system/node-host";
import { plural } from "../system/reporter";
import { bytesOf } from "./contents";
import { filesOfWheel } from "./installing";
import { floorOf, type Target } from "./target";

export function isBuiltHere({ origin }: Pin): boolean {
  return !!origin && !isWheel(origin);
}

/** The tags that a wheel states for itself, as its file's name would have them. */
export function statedTags({ folder, distInfo }: StoredWheel): string {
  const tags = parseHeaders(readFileSync(`${folder}/files/${distInfo}/WHEEL`, "utf8")).get("tag") ?? ["py3-none-any"];
  return [0, 1, 2].map((at) => [...new Set(tags.map((tag) => tag.split("-")[at]))].sort().join(".")).join("-");
}

function needsCompiling({ name, machine }: Target, labels: string[]): PyError {
  const list = labels.toSorted().map((label) => `\n  ${label}`);
  return new PyError(
    `${plural(labels.length, "package")} would have to be compiled for ${machine.label}, which cannot be done here:${list.join("")}`,
    `make the bundle on ${name}, or take releases that have wheels for it`,
  );
}

function isForOtherPlatform({ machine }: Target, { origin }: Pin): boolean {
  const tags = origin && wheelTags(filenameOf(origin));
  return !!tags && machine.ranking(tags) === undefined;
}

function labelOf({ name, version = "" }: Pin): string {
  return `${name} ${version}`.trim();
}

/**
 * Keeps this machine's folders out of C extensions. Debugging information names where the compiler worked, and the link
 * command of a Python from pyenv or conda adds that Python's folder. Backends put CPPFLAGS after Python's own flags.
 */
function buildPortably({ context, distributions }: SyncContext, pins: Pin[]): void {
  const { settings } = distributions.fetching;
  const additions = pins.map(({ name }) => {
    const { requirements = [], variables = {} } = additionFor(settings, name) ?? {};
    const given = (key: string) => variables[key] ?? context.host.variable(key);
    const linkers = context.host.platform === "linux" && {
      LDSHARED: given("LDSHARED") || `${given("CC") || "cc"} -pthread -shared`,
      LDCXXSHARED: given("LDCXXSHARED") || `${given("CXX") || "c++"} -pthread -shared`,
    };
    return { name, requirements, variables: { ...variables, ...linkers, CPPFLAGS: `${given("CPPFLAGS")} -g0`.trim() } };
  });
  distributions.fetching.settings = { ...settings, buildAdditions: [...additions, ...settings.buildAdditions] };
}

function warnOfLocalPaths(
  { context, interpreter }: SyncContext,
  { name, wheel }: WheelToInstall,
  origin: Origin,
): void {
  const { host, ui } = context;
  const places = [localFolder(host, origin), cacheRoot(host), prefixOf(host, interpreter.executable), homedir()];
  // A short path such as /usr or /app is on every machine, and in many a text.
  const telling = places.filter(
    (place): place is string => !!place && place.split(/[/\\]/).length > 2 && !/^\/usr\b/.test(place),
  );
  for (const { path, entry } of filesOfWheel(wheel)) {
    const bytes = bytesOf(entry);
    const found = telling.find((place) => bytes.includes(place));
    if (!found) continue;
    ui.warn(`${path}, of ${name}, holds a path of this machine: ${found}`);
    return;
  }
}

/** The pins for the target. If it lacks wheels, the error names every package that does, and not only the first. */
export async function pinsForTarget(
  syncing: SyncContext,
  target: Target,
  find: (machine: Machine) => Promise<Pin[]>,
): Promise<Pin[]> {
  try {
    return await find(target.machine);
  } catch (error) {
    if (target.isNative || !(error instanceof PyError)) throw error;
    const pins = await find(target.lenient).catch(() => []);
    if (pins.some((pin) => isForOtherPlatform(target, pin))) await fetchFor(syncing, target, pins);
    throw error;
  }
}

/** Downloads and builds. What does not come out as a wheel for the target is one error. `beside` is all that is installed. */
export async function fetchFor(
  syncing: SyncContext,
  target: Target,
  pins: Pin[],
  beside = pins,
): Promise<WheelToInstall[]> {
  const sources = pins.filter(isBuiltHere);
  syncing.distributions.buildAgainst(beside);
  if (!WINDOWS) buildPortably(syncing, sources);
  const unfit = beside.filter((pin) => isForOtherPlatform(target, pin)).map(labelOf);
  const failures: PyError[] = [];
  const build = async (pin: Pin): Promise<WheelToInstall[]> => {
    const label = labelOf(pin);
    const wheels = await fetchPins(syncing, [pin]).catch((error) => {
      if (target.isNative || !(error instanceof PyError)) throw error;
      failures.push(error);
      unfit.push(`${label} (its build fails here)`);
      return [];
    });
    for (const built of wheels) {
      if (!target.isNative && target.machine.ranking(statedTags(built.wheel)) === undefined) unfit.push(label);
      else warnOfLocalPaths(syncing, built, pin.origin as Origin);
    }
    return wheels;
  };
  const ready = unfit.length > 0 ? [] : pins.filter((pin) => !isBuiltHere(pin));
  const wheels = (await Promise.all([fetchPins(syncing, ready), ...sources.map(build)])).flat();
  if (unfit.length === 0) return wheels;
  const last = unfit.length > failures.length ? needsCompiling(target, unfit) : (failures.pop() as PyError);
  for (const failure of failures) syncing.context.ui.error(failure);
  throw last;
}

/** Such as "glibc 2.28 or later, for numpy"; "" if no wheel asks for a system. */
export function describeOldestSystem(pins: Pin[]): string {
  const floors = pins.flatMap(({ name, origin }) => {
    const floor = origin && floorOf(wheelTags(filenameOf(origin)) ?? "");
    return floor ? { name, ...floor } : [];
  });
  const highest = floors.toSorted((a, b) => b.order - a.order)[0];
  const names = floors.filter(({ order }) => order === highest?.order).map(({ name }) => name);
  return highest ? `${highest.label} or later, for ${names.sort().join(", ")}` : "";
}

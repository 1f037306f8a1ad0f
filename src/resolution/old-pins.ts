// Pins that are years old need several things at once: their Python, their day's dependencies, and permission to build.
// One hint names them all, since each alone would only lead to the next error.
import { dayOf } from "../base/day";
import { isWheel } from "../distributions/origin";
import type { IndexFile } from "../index/simple-api";
import { canObtainMinor } from "../interpreters/obtain";
import { isOld, minorOfDate, minorsNear } from "../interpreters/release-calendar";
import { mayBuild } from "../requirements/build-permission";
import { type Conflict, enumerate } from "../resolver/explain";
import { markerHolds } from "../standards/marker";
import type { Name } from "../standards/name";
import type { Requirement } from "../standards/requirement";
import { allows, isExactPin, parseLenientSpecifier } from "../standards/specifier";
import { parseVersion, type Version } from "../standards/version";
import { plural } from "../system/reporter";
import { bestWheel } from "./file-selection";
import type { Manifest } from "./manifest";
import { wheelPythons } from "./other-pythons";
import { releaseDate } from "./release-dates";
import type { ResolveContext } from "./resolve-context";

interface DatedPin {
  name: Name;
  date: number;
  requiresPython: string;
  /** The minor versions that it has compiled wheels for. */
  compiledFor: number[];
  /** It has a wheel that is for no Python in particular. */
  isPortable: boolean;
}

const SHOWN_NAMES = 20;

/** Nothing unless most of the requirements are pinned, and the newest pin is old. */
export async function oldPinsHint(
  resolving: ResolveContext,
  manifest: Manifest,
  { rejections }: Conflict,
): Promise<string | undefined> {
  const { context, settings, machine } = resolving;
  if (settings.asOf !== undefined || !rejections.some(({ rejection }) => rejection.needsBuild ?? rejection.wheelsFor))
    return undefined;
  const own = manifest.project?.metadata;
  const asked = [...manifest.requirements, ...(own?.requires ?? [])].filter(
    ({ name, url, marker }) => !url && name !== own?.name && markerHolds(marker, machine.markers),
  );
  const exact = asked.filter(({ specifier }) => isExactPin(specifier));
  if (exact.length < 2 || exact.length * 2 <= asked.length) return undefined;
  const pins = (await Promise.all(exact.map((each) => datedPin(resolving, each)))).flat();
  const date = Math.max(...pins.map((pin) => pin.date));
  if (pins.length < exact.length || !isOld(date)) return undefined;

  const ranges = [own?.requiresPython ?? "", ...pins.map((pin) => pin.requiresPython)].map(parseLenientSpecifier);
  const isAllowed = (minor: number) => allows(ranges.flat(), parseVersion(`3.${minor}.99`) as Version);
  const unserved = (minor: number) => pins.filter((pin) => !pin.isPortable && !pin.compiledFor.includes(minor));
  const isMissing = (minor: number) => +!canObtainMinor(context.host, minor, settings.offline);
  // The wheels count for more than the date, which one pin that a bot has raised would move by years.
  const [minor] = minorsNear(minorOfDate(date))
    .filter(isAllowed)
    .sort((a, b) => unserved(a).length - unserved(b).length || isMissing(a) - isMissing(b));
  if (minor === undefined) return undefined;

  const built = unserved(minor).flatMap(({ name }) => (mayBuild(settings, name) ? [] : name));
  const names = built.length > SHOWN_NAMES ? [...built.slice(0, SHOWN_NAMES), "others"] : built;
  const building = `There, ${plural(built.length, "package")} must be built, which runs their authors' code: ${enumerate(names)}.`;
  const needsSource =
    built.length > 0 || rejections.some(({ rejection }) => rejection.needsBuild && !rejection.wheelsFor);
  const flags = `--as-of ${dayOf(date)} --python 3.${minor}${needsSource ? " --allow-source" : ""}`;
  return [
    `the newest of these pins is from ${dayOf(date)}, and they suit Python 3.${minor}.`,
    ...(built.length > 0 ? [building] : []),
    isMissing(minor)
      ? `Install that Python (pyenv and conda have it), and pass ${flags}`
      : `For all of that, pass ${flags}`,
  ].join("\n      ");
}

async function datedPin(
  { finder, machine }: ResolveContext,
  { name, specifier, index }: Requirement,
): Promise<DatedPin[]> {
  const found = (await finder.versions(name, index)).all().find(({ version }) => allows(specifier, version));
  const date = found && releaseDate(found);
  if (!found || date === undefined) return [];
  const files = found.files();
  const isForAny = (file: IndexFile) =>
    isWheel(file) && /-(none|abi3)-/.test(file.filename) && !/-cp\d+-none-/.test(file.filename);
  return [
    {
      name,
      date,
      requiresPython: files[0]?.requiresPython ?? "",
      compiledFor: wheelPythons(
        machine,
        files.map(({ filename }) => filename),
      ),
      isPortable: !!bestWheel(files.filter(isForAny), ({ filename }) => filename, machine.ranking),
    },
  ];
}

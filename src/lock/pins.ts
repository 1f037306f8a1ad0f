// Installing from a lock file: no resolving, only choosing.
import { dirname, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { PyError } from "../base/error";
import type { Origin, Pin } from "../distributions/origin";
import { askToBuild, buildHint, mayBuild } from "../requirements/build-permission";
import { bestWheel } from "../resolution/file-selection";
import type { ResolveContext } from "../resolution/resolve-context";
import { type Roots, type Selected, selectedRequirements } from "../resolution/roots";
import { requirementsFor } from "../resolver/problem";
import { formatLocation } from "../standards/direct-url";
import { type MarkerValues, markerHolds } from "../standards/marker";
import {
  type LockedFile,
  type LockedPackage,
  type Place,
  type Pylock,
  parsePylock,
  selectPackages,
} from "../standards/pylock";
import { formatRequirement, type Requirement } from "../standards/requirement";
import { allows } from "../standards/specifier";
import { Table } from "../standards/toml";
import { parseVersion } from "../standards/version";
import type { Context } from "../system/context";

export const CREATOR = "pylaunch";

export function isOurs(lock: Pylock): boolean {
  return lock.createdBy === CREATOR;
}

export function readLock({ inputs, ui }: Context, file: string, text = inputs.read(file)): Pylock {
  const lock = parsePylock(Table.parse(text, file));
  if (lock.isNewer) ui.warn(`${file} is of a newer lock-version than py knows; what it does not know is passed over`);
  return lock;
}

/** `isInstalled` spares asking for leave to build what is there already. */
export function lockedPins(
  resolving: ResolveContext,
  lock: Pylock,
  selected: Selected,
  isInstalled: (entry: LockedPackage) => boolean,
): Pin[] {
  const selection = { extras: selected.extras, dependency_groups: selected.groups };
  return selectPackages(lock, resolving.machine.markers, resolving.machine.python, selection).map((entry) => ({
    name: entry.name,
    version: entry.version,
    origin: originOfEntry(resolving, lock, entry, isInstalled(entry)),
    requested: false,
  }));
}

function originOfEntry(
  resolving: ResolveContext,
  lock: Pylock,
  entry: LockedPackage,
  isInstalled: boolean,
): Origin | undefined {
  const { name, vcs, directory, archive, sdist } = entry;
  const address = ({ path, url = "" }: Place) => {
    const local = path === undefined ? undefined : resolve(dirname(lock.file), path);
    if (local && (!url || resolving.context.host.stat(local).kind !== "absent")) return pathToFileURL(local).href;
    return URL.canParse(url) ? url : new URL(url, pathToFileURL(lock.file)).href;
  };
  const direct = (place: Place, more = {}) => ({
    url: formatLocation({ url: address(place), subdirectory: place.subdirectory, ...more }),
    direct: true,
  });
  const ofFile = (file: LockedFile) => ({
    url: address(file),
    filename: file.name,
    hashes: file.hashes,
    size: file.size,
  });
  if (vcs && vcs.type !== "git")
    throw new PyError(`${lock.file}: ${name} is in a ${vcs.type} repository, and only git is supported`);
  if (vcs) return { ...direct(vcs, { vcs: "git", revision: vcs.commit }), hashes: [] };
  if (directory) return { ...direct(directory), hashes: [], editable: directory.editable };
  if (archive) return { ...ofFile(archive), ...direct(archive) };
  const wheel = bestWheel(entry.wheels, (file) => file.name, resolving.machine.ranking);
  if (wheel) return ofFile(wheel);
  if (isInstalled) return undefined;
  if (sdist && (mayBuild(resolving.settings, name) || askToBuild(resolving.context.ui, resolving.settings, name)))
    return ofFile(sdist);
  const label = `${name} ${entry.version ?? ""}`.trim();
  throw new PyError(
    `${lock.file}: ${label} has no wheel for ${resolving.machine.label}${sdist ? ", only source" : ""}`,
    sdist ? buildHint(name) : "choose another Python with --python, or lock again",
  );
}

/** The project's own requirements that the pins do not satisfy. */
export function uncovered(markers: MarkerValues, roots: Roots, selected: Selected, pins: Pin[]): string[] {
  const { project } = roots;
  const isItself = ({ name }: Requirement) => name === project?.name;
  const asked = selectedRequirements(roots, selected).filter(({ marker }) => markerHolds(marker, markers));
  const extras = new Set(["", ...asked.filter(isItself).flatMap((each) => each.extras)]);
  for (const extra of extras) {
    const more = project?.metadata ? requirementsFor(project.metadata, extra, markers) : [];
    asked.push(...more);
    for (const inner of more.filter(isItself).flatMap((each) => each.extras)) extras.add(inner);
  }
  const isMet = ({ name, specifier }: Requirement) => {
    const pin = pins.find((each) => each.name === name);
    const version = parseVersion(pin?.version ?? "");
    return pin && (!version || allows(specifier, version));
  };
  return [
    ...new Set(
      asked
        .filter((each) => !isItself(each) && !isMet(each))
        .map((each) => formatRequirement({ ...each, marker: undefined })),
    ),
  ];
}

// What requirement sets come to for a venv that may already hold packages.
import { join } from "node:path";
import { pinsToMatch } from "../../distributions/match-runtime";
import { isWheel, type Pin } from "../../distributions/origin";
import type { VenvContents } from "../../distributions/venv-contents";
import type { Installed } from "../../environment/installed";
import { SMALL_FILE } from "../../locate/host";
import { ALL } from "../../requirements/settings";
import type { ResolveContext } from "../../resolution/resolve-context";
import { Conflict } from "../../resolver/explain";
import { pinsFor, type Wanted } from "./pins";

/** Also sees to it that a build which has to match other packages is made again when they change, and finds their files. */
export async function pinsForVenv(
  resolving: ResolveContext,
  wanted: Wanted,
  contents: VenvContents,
  exact: boolean,
): Promise<{ pins: Pin[]; present: VenvContents }> {
  const { pins, present } = await pinsWithoutForks(resolving, wanted, contents, exact);
  if (resolving.settings.buildAdditions.length === 0) return { pins, present };
  const isPinned = ({ name }: Installed) => pins.some((pin) => pin.name === name);
  const stale = present.installed.filter((each) => isPinned(each) && present.hasOtherRuntime?.(each, pins));
  const built = pins.filter(({ name, origin }) =>
    origin ? !isWheel(origin) : stale.some((each) => each.name === name),
  );
  const needed = built.flatMap((pin) => [pin, ...pinsToMatch(resolving.settings, pin.name, pins)]);
  const unplaced = present.installed.filter(({ name }) => needed.some((pin) => pin.name === name && !pin.origin));
  const toLookUp = { ...without(present, unplaced), preferred: [...(present.preferred ?? []), ...unplaced] };
  return {
    pins: unplaced.length > 0 ? await pinsFor(resolving, wanted, toLookUp) : pins,
    present: withUnusable(present, stale),
  };
}

function without(present: VenvContents, packages: Installed[]): VenvContents {
  return { ...present, installed: present.installed.filter((each) => !packages.includes(each)) };
}

function withUnusable(present: VenvContents, packages: Installed[]): VenvContents {
  return { ...without(present, packages), unusable: [...(present.unusable ?? []), ...packages] };
}

/**
 * Installed packages stay where they satisfy, but one from a URL or folder does not stand in for a release that is
 * asked for by name. Unless the sync is `exact`, it does if another installer put it there: someone is trying a fork.
 */
async function pinsWithoutForks(
  resolving: ResolveContext,
  wanted: Wanted,
  present: VenvContents,
  exact: boolean,
): Promise<{ pins: Pin[]; present: VenvContents }> {
  const { host, ui } = resolving.context;
  const pins = await pinsFor(resolving, wanted, present);
  const isOurs = ({ path }: Installed) => host.read(join(path, "INSTALLER"), SMALL_FILE).trim() === "pylaunch";
  const byName = new Set(pins.filter(({ origin }) => !origin).map(({ name }) => name));
  const forks = present.installed.filter((each) => each.directUrl && byName.has(each.name) && (exact || isOurs(each)));
  if (forks.length === 0) {
    const unknown = resolving.settings.reinstall.filter(
      (name) => name !== ALL && !pins.some((pin) => pin.name === name),
    );
    for (const name of unknown) ui.warn(`${name} is not reinstalled, since nothing here requires it`);
    return { pins, present };
  }
  try {
    return await pinsWithoutForks(resolving, wanted, withUnusable(present, forks), exact);
  } catch (error) {
    if (!(error instanceof Conflict) || (exact && forks.some(isOurs))) throw error;
    for (const { name, directUrl } of forks)
      ui.warn(`no release of ${name} fits, so the one from ${directUrl?.url} stays`);
    return { pins, present };
  }
}

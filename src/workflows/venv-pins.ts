// What a spec comes to for a venv that may already hold packages.
import { join } from "node:path";
import type { Pin } from "../distributions/origin";
import type { VenvContents } from "../distributions/venv-contents";
import type { Installed } from "../environment/installed";
import { SMALL_FILE } from "../locate/host";
import { ALL } from "../requirements/settings";
import type { ResolveContext } from "../resolution/resolve-context";
import { Conflict } from "../resolver/explain";
import type { EnvironmentSpec } from "./environment-spec";
import type { EnvironmentOptions } from "./options";
import { pinsFor } from "./spec-pins";

/**
 * Installed packages stay where they satisfy, but one from a URL or folder does not stand in for a release that is
 * asked for by name. Unless the sync is `exact`, it does if another installer put it there: someone is trying a fork.
 */
export async function pinsForVenv(
  resolving: ResolveContext,
  spec: EnvironmentSpec,
  options: EnvironmentOptions,
  present: VenvContents,
  exact: boolean,
): Promise<{ pins: Pin[]; present: VenvContents }> {
  const { host, ui } = resolving.context;
  const pins = await pinsFor(resolving, spec, options, present);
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
  const without = {
    ...present,
    installed: present.installed.filter((each) => !forks.includes(each)),
    unusable: [...(present.unusable ?? []), ...forks],
  };
  try {
    return await pinsForVenv(resolving, spec, options, without, exact);
  } catch (error) {
    if (!(error instanceof Conflict) || (exact && forks.some(isOurs))) throw error;
    for (const { name, directUrl } of forks)
      ui.warn(`no release of ${name} fits, so the one from ${directUrl?.url} stays`);
    return { pins, present };
  }
}

// Building runs a stranger's code, so an index's sdist needs the user's permission.
import type { Name } from "../standards/name";
import type { Reporter } from "../system/reporter";
import { placeholderFor } from "./placeholders";
import { covers, type Settings } from "./settings";

export function mayBuild(settings: Settings, name: Name): boolean {
  return covers(settings.allowSource, name) || covers(settings.noBinary, name);
}

/** Asks for permission where somebody is there to ask, and adds it to the settings if it is given. */
export function askToBuild(ui: Reporter, settings: Settings, name: Name, why = "has no wheel that fits here"): boolean {
  if (placeholderFor(name)) return false;
  const isAllowed = ui.confirm(`${name} ${why}. Building it runs its authors' code. Build it?`);
  if (isAllowed) settings.allowSource.push(name);
  return isAllowed === true;
}

export function buildHint(name: Name): string {
  const meant = placeholderFor(name);
  if (meant)
    return `${name} is only a placeholder: write ${meant} instead. If another package requires it, pass --allow-source=${name}`;
  return `to build it from source, which runs its authors' code, pass --allow-source=${name}`;
}

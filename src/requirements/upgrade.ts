import { usageError } from "../base/error";
import { nearMiss } from "../base/suggest";
import { ALL } from "./settings";

/**
 * A misspelt `--upgrade=NAME` would otherwise look like a package that is up to date.
 * `where` holds the packages, and `option` is what was typed before a name.
 */
export function requireUpgradable(
  upgrade: string[],
  packages: { name: string }[],
  where: string,
  option = "--upgrade=",
): void {
  const names = packages.map(({ name }) => name);
  const unknown = upgrade.find((name) => name !== ALL && !names.includes(name));
  if (unknown === undefined) return;
  const meant = nearMiss(unknown, names);
  throw usageError(`${option}${unknown}: ${where} has no such package`, meant && `did you mean: ${option}${meant}`);
}

import type { Installed } from "../../environment/installed";
import { parseCoreMetadata } from "../../standards/core-metadata";
import { type MarkerValues, markerHolds } from "../../standards/marker";
import type { Name } from "../../standards/name";
import type { Requirement } from "../../standards/requirement";
import { attempt } from "../../system/node-host";

/** The installed packages that the requirements lead to, by what their own metadata requires. */
export function reachableFrom(
  roots: Pick<Requirement, "name" | "extras">[],
  installed: Installed[],
  markers: MarkerValues,
): Set<Name> {
  const byName = new Map(installed.map((each) => [each.name, each]));
  const reached = new Set<Name>();
  const followed = new Set<string>();
  const follow = ({ name, extras }: Pick<Requirement, "name" | "extras">) => {
    const found = byName.get(name);
    if (!found) return;
    reached.add(name);
    for (const extra of ["", ...extras]) {
      if (followed.has(`${name} ${extra}`)) continue;
      followed.add(`${name} ${extra}`);
      const requires = attempt(() => parseCoreMetadata(found.metadata).requires, []);
      for (const each of requires) if (markerHolds(each.marker, markers, { extra })) follow(each);
    }
  };
  for (const root of roots) follow(root);
  return reached;
}

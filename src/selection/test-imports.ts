// Tests often import what is only an extra of the project. Which sets have the modules that they lack?
import type { Name } from "../standards/name";
import type { RequirementSet } from "./catalog";
import { mayHaveModule } from "./imports/table";
import type { SelectedSet } from "./select";

/** The fewest and smallest of `offered` that name the modules' packages, as far as `pinned` lacks those. */
export function setsForImports(modules: string[], offered: RequirementSet[], pinned: Name[]): SelectedSet[] {
  const smallestFirst = offered.toSorted((a, b) => a.requirements.length - b.requirements.length);
  const chosen = new Map<RequirementSet, { modules: string[]; packages: Name[] }>();
  for (const module of modules) {
    const packagesIn = ({ requirements }: RequirementSet) =>
      requirements.map(({ name }) => name).filter((name) => mayHaveModule(name, module) && !pinned.includes(name));
    const set = [...chosen.keys(), ...smallestFirst].find((each) => packagesIn(each).length > 0);
    if (!set) continue;
    const { modules: others = [], packages = [] } = chosen.get(set) ?? {};
    chosen.set(set, { modules: [...others, module], packages: [...packages, ...packagesIn(set)] });
  }
  return [...chosen].map(([set, reason]) => ({ set, reason: { kind: "imports", ...reason } }));
}

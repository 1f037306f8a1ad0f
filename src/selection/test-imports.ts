// Tests often import what is only an extra of the project. Which sets have the modules that they lack?
import { type Name, normalizeName } from "../standards/name";
import type { RequirementSet } from "./catalog";
import type { SelectedSet } from "./select";

/** Modules whose package cannot be told from their name. */
const PACKAGES = new Map(
  Object.entries({
    attr: "attrs",
    bs4: "beautifulsoup4",
    bson: "pymongo",
    crypto: "pycryptodome",
    cv2: "opencv-python",
    git: "gitpython",
    mysqldb: "mysqlclient",
    pil: "pillow",
    "rest-framework": "djangorestframework",
    skimage: "scikit-image",
    sklearn: "scikit-learn",
  }),
);

function isPackageOf(module: string, name: Name): boolean {
  const stem = PACKAGES.get(normalizeName(module)) ?? normalizeName(module);
  const forms = [stem, `py${stem}`, `python-${stem}`, `${stem}py`, `${stem}-py`, `${stem}-python`];
  return forms.includes(name.replace(/-(binary|headless)$/, ""));
}

/** The fewest and smallest of `offered` that name the modules' packages, as far as `pinned` lacks those. */
export function setsForImports(modules: string[], offered: RequirementSet[], pinned: Name[]): SelectedSet[] {
  const smallestFirst = offered.toSorted((a, b) => a.requirements.length - b.requirements.length);
  const chosen = new Map<RequirementSet, { modules: string[]; packages: Name[] }>();
  for (const module of modules) {
    const packagesIn = ({ requirements }: RequirementSet) =>
      requirements.map(({ name }) => name).filter((name) => isPackageOf(module, name) && !pinned.includes(name));
    const set = [...chosen.keys(), ...smallestFirst].find((each) => packagesIn(each).length > 0);
    if (!set) continue;
    const { modules: others = [], packages = [] } = chosen.get(set) ?? {};
    chosen.set(set, { modules: [...others, module], packages: [...packages, ...packagesIn(set)] });
  }
  return [...chosen].map(([set, reason]) => ({ set, reason: { kind: "imports", ...reason } }));
}

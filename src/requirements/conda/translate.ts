// What a list of conda packages comes to: a Python, and requirements on distributions.
import { bothMarkers, type Marker, parseMarker } from "../../standards/marker";
import type { Requirement } from "../../standards/requirement";
import { formatSpecifier } from "../../standards/specifier";
import type { Reporter } from "../../system/reporter";
import { platformOf } from "../one-platform";
import { type CondaSpec, specifierOf } from "./match-spec";
import { CONDA_PARTS, distributionOf, extrasOf, SYSTEM_LIBRARIES, TOOLCHAINS } from "./names";

export type CondaPackage = CondaSpec & { marker?: Marker | undefined };

/** A pin stands for its minor version: the exact patch release is what the author's conda happened to have. */
export function pythonRange(packages: CondaPackage[]): string {
  const written = packages.find(({ name, version }) => name === "python" && version)?.version;
  const built = packages.map(({ build }) => /^py(\d)\.?(\d+)/.exec(build)).find(Boolean);
  const version = written ?? (built ? `${built[1]}.${built[2]}` : "");
  return formatSpecifier(specifierOf(version.replace(/^(?:==)?(\d+(?:\.\d+)?)[\w.*]*$/, "$1.*")) ?? []);
}

/** The distributions for conda's packages, with one warning for those that are left out. `source` is named in that. */
export function translateCondaPackages(ui: Reporter, source: string, packages: CondaPackage[]): Requirement[] {
  // Nobody pins these by hand.
  const isExport = packages.some(({ name, version }) => version && /^(ca-certificates|openssl|libffi|_.*)$/.test(name));
  const translated = isExport ? "exported" : "written";
  const isSystemLibrary = ({ name, build }: CondaSpec) =>
    !TOOLCHAINS.test(name) && ((isExport && SYSTEM_LIBRARIES.test(name)) || /^(?!.*py)[^*]*\d$|^main$/.test(build));
  const requirements: Requirement[] = [];
  const leftOut = new Set<string>();
  for (const each of packages.filter(({ name }) => name !== "python" && !CONDA_PARTS.test(name))) {
    const name = distributionOf(each.name);
    if (!name) {
      if (!isSystemLibrary(each)) leftOut.add(each.name);
      continue;
    }
    // The wheels of OpenCV add a fourth number to the library's version.
    const specifier = specifierOf(name === "opencv-python" ? each.version.replace(/^[=\d.]+$/, "$&.*") : each.version);
    if (!specifier) ui.warn(`${source}: ${each.name} ${each.version} is no version of ${name}, so any is taken`);
    const platform = platformOf(name);
    const marker = bothMarkers(each.marker, platform ? parseMarker(`sys_platform == "${platform}"`) : undefined);
    // An export lists what the extras would bring.
    const extras = isExport ? [] : extrasOf(each.name);
    requirements.push({ name, extras, specifier: specifier ?? [], marker, translated });
  }
  if (leftOut.size > 0)
    ui.warn(
      `${source}: left out what py does not know as a Python package: ${[...leftOut].join(", ")}. Install that with conda; a package that pip can install goes under "pip:", or after --with`,
    );
  return requirements;
}

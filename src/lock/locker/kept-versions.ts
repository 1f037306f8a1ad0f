import type { Installed } from "../../environment/installed";
import { covers } from "../../requirements/settings";
import type { PackageCandidate } from "../../resolution/candidate";
import type { Marker, MarkerValues } from "../../standards/marker";
import { contains, isPossible, overlaps } from "../../standards/marker-feasibility";
import { isSelection, machinesWith, markerSet, restrict } from "../../standards/marker-lowering";
import { and, EVERYWHERE, type MarkerSet, project, without } from "../../standards/marker-set";
import type { Name } from "../../standards/name";
import type { LockedPackage, Pylock } from "../../standards/pylock";
import { compareVersions, parseVersion, type Version } from "../../standards/version";
import { isDirect } from "../coverage";
import { byName } from "./reach";
import type { Selector } from "./selectors";

/** The versions to keep for one combination of extras and groups. */
export class KeptVersions {
  private readonly pins = new Map<Name, { version: Version; where: MarkerSet }[]>();

  constructor(
    upgrade: string[],
    private readonly previous: Pylock | undefined,
    installed: Installed[],
    selectors: Selector[],
  ) {
    const named = (kind: string) => selectors.flatMap(({ id }) => (id.startsWith(kind) ? id.slice(kind.length) : []));
    const selection = { extras: named("extra:"), dependency_groups: named("group:") };
    // Another tool's names for its groups need not be the project's.
    const machinesOf = previous?.traits.marksBase
      ? (marker: Marker) => project(markerSet(marker), (variable) => !isSelection(variable))
      : machinesWith(selection);
    const entries: Pick<LockedPackage, "name" | "version" | "marker">[] =
      previous?.packages.filter((entry) => !isDirect(entry)) ??
      installed
        .filter(({ directUrl }) => !directUrl)
        .map(({ name, version }) => ({ name, version, marker: undefined }));
    for (const [name, same] of byName(entries)) {
      const pins = same.flatMap(({ version = "", marker }) => {
        const parsed = parseVersion(version);
        return parsed ? { version: parsed, where: marker ? machinesOf(marker) : EVERYWHERE } : [];
      });
      if (!covers(upgrade, name)) this.pins.set(name, pins);
    }
  }

  /** A package that is new to these machines keeps the version that it has on others. */
  preferencesOn(region: MarkerSet): Map<Name, Version[]> {
    return new Map(
      [...this.pins].map(([name, pins]) => {
        const own = pins.length > 1 ? pins.filter(({ where }) => overlaps(where, region)) : pins;
        return [name, (own.length > 0 ? own : pins).map(({ version }) => version)];
      }),
    );
  }

  /** The region in parts, in each of which a package had one version. */
  partition(region: MarkerSet): MarkerSet[] {
    for (const pins of this.pins.values()) {
      const own = pins.length > 1 ? pins.filter(({ where }) => overlaps(where, region)) : [];
      const cut = own.length > 1 && own.find(({ where }) => !contains(where, region))?.where;
      if (cut) return [and(region, cut), without(region, cut)].flatMap((part) => this.partition(part));
    }
    return [region];
  }

  /** Whether these machines have had this version: by the previous lock, or in the venv on the machine that is `here`. */
  isKept({ name, version }: PackageCandidate, region: MarkerSet, here: MarkerValues): boolean {
    const pins = this.pins.get(name) ?? [];
    const isTheirs =
      this.previous ||
      isPossible(restrict(region, { sys_platform: here.sys_platform, platform_machine: here.platform_machine }));
    return !!isTheirs && pins.some((pin) => compareVersions(pin.version, version) === 0 && overlaps(pin.where, region));
  }
}

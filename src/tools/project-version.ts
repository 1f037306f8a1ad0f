import { dirname } from "node:path";
import { isDefaultIndex } from "../index/public-index";
import { findLock } from "../lock/formats/find";
import { statedRequirements } from "../project/declaration";
import { readProjectIn } from "../project/project";
import { mergeSettings, type Settings } from "../requirements/settings";
import { formatLocation } from "../standards/direct-url";
import { comparisons, type MarkerValues, markerHolds } from "../standards/marker";
import type { Name } from "../standards/name";
import { BASE_GROUP, type LockedPackage } from "../standards/pylock";
import { parseRequirement, type Requirement } from "../standards/requirement";
import type { Context } from "../system/context";

export interface ProjectVersions {
  /** The project's indexes and the like; they count only for a tool that it names. */
  settings: Settings;
  mentions(name: Name): boolean;
  /** What the project allows of the tool, on a machine. */
  requirements(markers: MarkerValues, name: Name): Requirement[];
}

/** What a project says about tools, in any group or extra. Nothing of it is run or installed. */
export function projectVersions(context: Context, projectFile: string): ProjectVersions {
  const project = readProjectIn(context, dirname(projectFile));
  const lock = findLock(context, project?.folder ?? dirname(projectFile), project?.manager);
  const locked = (name: Name) =>
    lock?.packages.filter((entry) => entry.name === name && (entry.version ?? entry.vcs) && !entry.directory) ?? [];
  const stated = (name: Name) => (project ? statedRequirements(project) : []).filter((each) => each.name === name);
  return {
    settings: project?.settings ?? mergeSettings(),
    mentions: (name) => locked(name).length + stated(name).length > 0,
    requirements(markers, name) {
      const everything = { extras: lock?.extras ?? [], dependency_groups: [BASE_GROUP, ...(lock?.groups ?? [])] };
      const entry =
        locked(name).findLast(({ marker }) => markerHolds(marker, markers, everything)) ?? locked(name).at(-1);
      const applies = ({ marker }: Requirement) => {
        const extras = marker
          ? comparisons(marker).flatMap(({ right }) => ("literal" in right ? right.literal : []))
          : [];
        return ["", ...extras].some((extra) => markerHolds(marker, markers, { extra }));
      };
      const own = stated(name)
        .filter(applies)
        .map((each) => ({ ...each, marker: undefined }));
      if (!entry) return own;
      const tied = [...own, ...(project?.constraints ?? [])].find((each) => each.name === name && each.index)?.index;
      const exact = exactly(entry);
      return [{ ...exact, index: tied ?? exact.index, extras: own.flatMap(({ extras }) => extras) }];
    },
  };
}

/** The very release, from the very place: an index's package of the same name and version may be another's. */
function exactly({ name, version, index, vcs, archive }: LockedPackage): Requirement {
  const { url, subdirectory } = vcs ?? archive ?? {};
  if (url)
    return {
      ...parseRequirement(name),
      url: formatLocation({ url, subdirectory, vcs: vcs && "git", revision: vcs?.commit }),
    };
  return {
    ...parseRequirement(version ? `${name}==${version}` : name),
    index: index && !isDefaultIndex(index) ? index : undefined,
  };
}

import { dirname, join } from "node:path";
import { readLock } from "../lock/pins";
import { statedRequirements } from "../project/declaration";
import { readProject } from "../project/project";
import { mergeSettings, type Settings } from "../requirements/settings";
import { comparisons, type MarkerValues, markerHolds } from "../standards/marker";
import type { Name } from "../standards/name";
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
  const [lockFile, file] = ["pylock.toml", "pyproject.toml"].map((name) => join(dirname(projectFile), name)) as [
    string,
    string,
  ];
  const lock = context.inputs.isFile(lockFile) ? readLock(context, lockFile) : undefined;
  const project = context.inputs.isFile(file) ? readProject(context, file) : undefined;
  const locked = (name: Name) =>
    lock?.packages.filter((entry) => entry.name === name && entry.version && !entry.directory) ?? [];
  const stated = (name: Name) => (project ? statedRequirements(project) : []).filter((each) => each.name === name);
  return {
    settings: project?.settings ?? mergeSettings(),
    mentions: (name) => locked(name).length + stated(name).length > 0,
    requirements(markers, name) {
      const everything = { extras: lock?.extras ?? [], dependency_groups: lock?.groups ?? [] };
      const entry = locked(name).find(({ marker }) => markerHolds(marker, markers, everything)) ?? locked(name).at(-1);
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
      return [{ ...parseRequirement(`${name}==${entry.version}`), extras: own.flatMap(({ extras }) => extras) }];
    },
  };
}

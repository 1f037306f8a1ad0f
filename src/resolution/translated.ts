// Requirements that were translated from conda's. Conda builds its own packages and corrects their metadata, so a
// version that it has may have no wheel, or not go with its neighbours. Such a requirement gives way step by step.
import { Conflict } from "../resolver/explain";
import type { Candidate } from "../resolver/provider";
import { formatRequirement, type Requirement } from "../standards/requirement";
import { formatSpecifier, parseSpecifier } from "../standards/specifier";
import type { Reporter } from "../system/reporter";
import { isForWantOfWheel } from "./file-selection";

/** Has `resolve` work on the requirements, and after a conflict on looser ones. Warns of what was changed. */
export async function looseningTranslated<T extends { candidate: Candidate }>(
  ui: Reporter,
  written: Requirement[],
  resolve: (requirements: Requirement[]) => Promise<T[]>,
): Promise<T[]> {
  // By place in `written`; nothing where one is left out.
  let current: (Requirement | undefined)[] = written;
  for (;;) {
    const requirements = current.filter((each) => !!each);
    try {
      const resolved = await resolve(requirements);
      warnOfChanges(
        ui,
        written,
        current,
        resolved.map(({ candidate }) => candidate),
      );
      return resolved;
    } catch (error) {
      const culprit = error instanceof Conflict && culpritOf(error, requirements);
      if (!culprit) throw error;
      current = current.map((each) => (each?.translated && each.name === culprit.name ? loosened(each) : each));
    }
  }
}

/** What the author chose gives way only for want of a wheel, and not where another Python has one. */
function culpritOf({ facts, rejections }: Conflict, requirements: Requirement[]): Requirement | undefined {
  // Being offline, for one, is no reason to take other versions.
  if (!rejections.every(({ rejection }) => isForWantOfWheel(rejection) || rejection.requiresPython)) return undefined;
  const edges = facts.filter((fact) => fact.kind === "requires");
  const involved = requirements.filter(
    ({ name, translated }) => translated && edges.some(({ key, requirement }) => !key && requirement.name === name),
  );
  const lacksWheel = ({ name, translated }: Requirement) => {
    const own = rejections.filter((each) => each.name === name).map(({ rejection }) => rejection);
    const isForOtherPython = own.some(({ wheelsFor, requiresPython }) => wheelsFor ?? requiresPython);
    return own.length > 0 && (translated === "exported" || !isForOtherPython);
  };
  const pinned = involved.filter(({ translated, specifier }) => translated === "exported" && specifier.length > 0);
  const isDependency = ({ name }: Requirement) =>
    edges.some(({ key, requirement }) => key && requirement.name === name);
  return involved.find(lacksWheel) ?? pinned.find(isDependency) ?? pinned[0];
}

/** From a version to its series, then to any version, then to nothing. */
function loosened(requirement: Requirement): Requirement | undefined {
  if (requirement.specifier.length === 0) return undefined;
  const series = /^==(\d+\.\d+)\.\d[^,]*$/.exec(formatSpecifier(requirement.specifier))?.[1];
  return { ...requirement, specifier: series ? parseSpecifier(`==${series}.*`) : [] };
}

function warnOfChanges(
  ui: Reporter,
  written: Requirement[],
  current: (Requirement | undefined)[],
  taken: Candidate[],
): void {
  const changed = written.flatMap((each, at) => {
    const other = current[at] !== each && taken.find(({ name }) => name === each.name);
    return other ? `${other.version.text} for ${formatRequirement({ ...each, marker: undefined })}` : [];
  });
  const leftOut = written.filter((_, at) => !current[at]).map(({ name }) => name);
  if (changed.length > 0)
    ui.warn(`some of conda's versions have no wheels, or none that go together, so py took ${changed.join(", ")}`);
  if (leftOut.length > 0)
    ui.warn(
      `left out what has no wheel that fits here: ${leftOut.join(", ")}. Install that with conda, or move it under "pip:" to have it built`,
    );
}

// Which requirement sets may have a command.
import { type Name, normalizeName } from "../standards/name";
import type { Requirement } from "../standards/requirement";
import type { RequirementSet } from "./catalog";
import { packageOfCommand } from "./imports/command-table";

/** Each of these has to be resolved, to see whether its plugin brings the package along. */
const MOST_WITH_PLUGINS = 3;

/** For a search among what is declared, where a package of the same name is no risk. */
export function packageOf(command: string): Name {
  return packageOfCommand(command) ?? normalizeName(command);
}

export function runsTests(commands: string[]): boolean {
  return commands.some((command) => packageOf(command) === "pytest");
}

export function namesPackage(requirements: Requirement[], wanted: Name): boolean {
  return requirements.some(({ name }) => name === wanted);
}

/** A plugin is called `PACKAGE-…`, and mostly depends on the package. */
export function namesPlugin(requirements: Requirement[], wanted: Name): boolean {
  return requirements.some(({ name }) => name.startsWith(`${wanted}-`));
}

/** Best first. If the project's lock has the package, any extra or group may bring it, and the lock tells at no cost. */
export function setsThatMayHave(sets: RequirementSet[], wanted: Name, isLocked: boolean): RequirementSet[] {
  let withPlugins = 0;
  return ranked(sets).filter(
    ({ requirements, listed }) =>
      namesPackage(requirements, wanted) ||
      (isLocked && !listed) ||
      (namesPlugin(requirements, wanted) && withPlugins++ < MOST_WITH_PLUGINS),
  );
}

/** Those for tests or development first, and then the smallest. */
function ranked(sets: RequirementSet[]): RequirementSet[] {
  const purpose = ({ name }: RequirementSet) =>
    /^(tests?|testing|dev|devel|develop|development|local)$/i.test(name) ? 0 : /test|dev/i.test(name) ? 1 : 2;
  return sets.toSorted(
    (a, b) =>
      +!!a.isLastResort - +!!b.isLastResort || purpose(a) - purpose(b) || a.requirements.length - b.requirements.length,
  );
}

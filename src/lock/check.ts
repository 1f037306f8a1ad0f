// Whether our own lock still stands for its project: made from the same inputs, and sound in itself.
import { dirname } from "node:path";
import type { DistributionDatabase } from "../distributions/database";
import type { Declaration } from "../project/declaration";
import type { Roots } from "../resolution/roots";
import type { Pylock } from "../standards/pylock";
import type { Requirement } from "../standards/requirement";
import { earlierDigest } from "./earlier-inputs";
import { faultsOf } from "./faults";
import { defaultGroupsOf, type LockInputs, type LockSubject, readInputs } from "./inputs";
import { entryRecordOf, REVISION, recordOf } from "./record";

/** Why the lock has to be made again, to follow its name; nothing if it does not. `constraints` are the command's own. */
export async function whyStale(
  distributions: DistributionDatabase,
  lock: Pylock,
  declaration: Declaration,
  roots: Roots,
  constraints: Requirement[] = [],
): Promise<string | undefined> {
  const { inputs: recorded, revision } = recordOf(lock);
  const subject = { declaration, roots, folder: dirname(lock.file) };
  const inputs = revision < REVISION ? undefined : await readInputs(distributions, subject);
  if (!inputs && recorded !== (await earlierDigest(distributions, subject, revision))) return "is out of date";
  const change = inputs && changeOf(lock, subject, inputs);
  if (change) return `is out of date: ${change} have changed`;
  const [fault] = faultsOf(lock, {
    roots,
    overrides: declaration.overrides,
    constraints: [...declaration.constraints, ...constraints],
    requiredByLocal: inputs?.requiredByLocal,
  });
  return fault && `is out of date or damaged: ${fault}`;
}

/** What differs from the lock's record. A requirement on a package that it lacks has no record, and shows as a fault. */
function changeOf(lock: Pylock, { declaration, roots }: LockSubject, inputs: LockInputs): string | undefined {
  if (recordOf(lock).inputs !== inputs.settings) return "the project's settings or Python versions";
  if (!isSame(recordOf(lock).rules, inputs.rules)) return "the constraints or overrides";
  const isSameHead =
    isSame(lock.extras, [...roots.extras.keys()]) &&
    isSame(lock.groups, [...roots.groups.keys()]) &&
    isSame(lock.defaultGroups, defaultGroupsOf(declaration, roots));
  if (!isSameHead) return declaration.workspace ? "the members, extras or groups" : "the extras or groups";
  for (const entry of lock.packages) {
    const { name, requires = [] } = entry;
    const { inputs: own, overrides } = entryRecordOf(entry);
    if (!isSame(own, inputs.about.get(name) ?? [])) return `the requirements on ${name}`;
    const overridden = overrides.flatMap((line) => /^[\w-]+/.exec(line) ?? []);
    if (!isSame(overrides, inputs.overridesOn([...overridden, ...requires.map((each) => each.name)])))
      return `the overrides on what ${name} requires`;
  }
  return undefined;
}

function isSame(a: string[], b: string[]): boolean {
  return [...new Set(a)].sort().join("\n") === [...new Set(b)].sort().join("\n");
}

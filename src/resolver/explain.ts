import { PyError } from "../base/error";
import type { Name } from "../standards/name";
import { formatRequirement, type Requirement } from "../standards/requirement";
import type { CandidateList } from "./candidate-list";
import { type Candidate, type Fact, nameOfKey, type Provider, type Rejection } from "./provider";
import { only } from "./solver";
import { sourceOf } from "./sources";

const MAX_VARIANTS = 4;

/**
 * The requirements have no solution. `rejections` are the unusable releases that the proof rests on, and each `label`
 * has the name with the versions.
 */
export class Conflict extends PyError {
  constructor(
    readonly sentences: string[],
    readonly facts: Fact[],
    readonly rejections: { name: Name; label: string; rejection: Rejection }[],
    fallbackHint: string,
    /** Such as " for the extra gpu". */
    circumstances = "",
  ) {
    const hints = [...new Set(rejections.flatMap(({ rejection }) => rejection.hint ?? []))];
    const lines = sentences.map((sentence) => `\n  ${sentence}`).join("");
    super(
      `the requirements cannot be met${circumstances}:${lines}`,
      hints.slice(0, 3).join("\n      ") || fallbackHint,
    );
  }

  /** The same conflict, where the requirements were not the user's own. */
  requiredBy(subject: string, fallbackHint: string): Conflict {
    const sentences = this.sentences.map((sentence) => sentence.replace(/^You require /, () => `${subject} requires `));
    return new Conflict(sentences, this.facts, this.rejections, fallbackHint);
  }
}

export function enumerate(items: string[]): string {
  return items.length < 2 ? items.join("") : `${items.slice(0, -1).join(", ")} and ${items.at(-1)}`;
}

/** `1.0`, `1.0 to 1.4 and 2.0`: runs of neighbouring releases. */
function describeSet(list: CandidateList<Candidate>, set: bigint): string {
  const runs: [number, number][] = [];
  for (const index of [...list.within(set)].sort((a, b) => a - b)) {
    const run = runs.at(-1);
    if (run?.[1] === index - 1) run[1] = index;
    else runs.push([index, index]);
  }
  const span = (from = 0, to = 0) => [...new Set([from, to])].map((index) => list.at(index).version.text).join(" to ");
  if (runs.length > 3) return `(some releases from ${span(runs[0]?.[0], runs.at(-1)?.[1])})`;
  return enumerate(runs.map(([from, to]) => span(from, to)));
}

function group<T>(items: T[], keyOf: (item: T) => string): [T, ...T[]][] {
  const groups = new Map<string, [T, ...T[]]>();
  for (const item of items) {
    const found = groups.get(keyOf(item));
    if (found) found.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return [...groups.values()];
}

/** Words a failure as the few facts that cannot hold together, from the user's requirements downward. */
export function explain(
  facts: Fact[],
  lists: Map<Name, CandidateList<Candidate>>,
  provider: Provider<Candidate>,
): Conflict {
  const listOf = (key: string) => lists.get(nameOfKey(key)) as CandidateList<Candidate>;
  const plain = (requirement: Requirement) =>
    formatRequirement({ ...requirement, marker: undefined }) + (requirement.index ? ` from ${requirement.index}` : "");
  const met = [...lists.keys()];
  const requires = facts
    .filter((fact) => fact.kind === "requires")
    .sort((a, b) => met.indexOf(nameOfKey(a.key ?? "")) - met.indexOf(nameOfKey(b.key ?? "")) || b.index - a.index);
  const sentences: string[] = [];
  const rejections: Conflict["rejections"] = [];

  // What the project itself requires, the user has written.
  const isOwn = ({ key }: (typeof requires)[number]) => !key || !!provider.local?.(nameOfKey(key));
  const own = requires.filter((fact) => isOwn(fact) && !provider.local?.(fact.requirement.name));
  const asked = [...new Set(own.map((fact) => plain(fact.requirement)))];
  if (asked.length > 0) sentences.push(`You require ${enumerate(asked.sort())}.`);
  for (const pair of group(
    requires.filter((fact) => !isOwn(fact)),
    (fact) => `${fact.key} ${fact.requirement.name}`,
  )) {
    const key = pair[0].key ?? "";
    const releasesOf = (some: typeof requires) =>
      describeSet(
        listOf(key),
        some.reduce((set, fact) => set | only(fact.index), 0n),
      );
    const variants = group(pair, (fact) => plain(fact.requirement));
    const shown = variants.length > MAX_VARIANTS ? variants.slice(0, 2) : variants;
    for (const same of shown) sentences.push(`${key} ${releasesOf(same)} requires ${plain(same[0].requirement)}.`);
    const others = variants.slice(shown.length).flat();
    const oldest = others.at(-1);
    if (oldest)
      sentences.push(`${key} ${releasesOf(others)} requires other ranges, down to ${plain(oldest.requirement)}.`);
  }
  for (const fact of facts) {
    if (fact.kind === "constraint") sentences.push(`A constraint allows only ${plain(fact.requirement)}.`);
  }
  const sourcesOf = (name: Name) => [
    ...new Set(
      facts.flatMap(
        (fact) => ("requirement" in fact && fact.requirement.name === name && sourceOf(fact.requirement)) || [],
      ),
    ),
  ];
  for (const name of met.filter((each) => sourcesOf(each).length > 1))
    sentences.push(
      `${name} is required from two places:${sourcesOf(name)
        .map((source) => `\n    ${source}`)
        .join("")}`,
    );
  const unusable = facts.filter((fact) => fact.kind === "unusable");
  for (const same of group(unusable, (fact) => `${fact.name} ${fact.rejection.text}`)) {
    const { name } = same[0];
    const isAskedFor = requires
      .filter((fact) => fact.requirement.name === name)
      .reduce((set, fact) => set | fact.matches, 0n);
    const set = same.reduce((all, fact) => all | fact.set, 0n);
    const label = `${name} ${describeSet(listOf(name), set & isAskedFor || set)}`;
    // The newest release speaks for them all.
    const { rejection } = same.reduce((a, b) => ((b.set & isAskedFor) > (a.set & isAskedFor) ? b : a));
    sentences.push(`${label} ${rejection.text}.`);
    rejections.push({ name, label, rejection });
  }
  for (const unmatched of group(
    requires.filter((fact) => fact.matches === 0n),
    (fact) => fact.requirement.name,
  )) {
    const { requirement } = unmatched[0];
    const { name } = requirement;
    const { releases } = listOf(name);
    if (releases.length === 0) {
      const rejection = provider.whyMissing(name, sourcesOf(name)[0]);
      sentences.push(`${name} ${rejection.text}.`);
      rejections.push({ name, label: name, rejection });
    } else {
      sentences.push(
        `No release matches ${plain(requirement)}; there is ${name} ${describeSet(listOf(name), listOf(name).matching([]))}.`,
      );
    }
  }
  return new Conflict([...new Set(sentences)], facts, rejections, "loosen or remove one of these requirements");
}

/** A handler for `catch` that tries something else after a conflict, and passes every other failure on. */
export function onConflict<T>(instead: () => T): (error: unknown) => T {
  return (error) => {
    if (error instanceof Conflict) return instead();
    throw error;
  };
}

// From what an environment lacks to the packages that are offered for it.
import { type Name, normalizeName } from "../../standards/name";
import { parseRequirement } from "../../standards/requirement";
import { standardLifetime } from "../../standards/standard-library";
import { memo } from "../../system/memo";
import type { NeededImport } from "./needed";
import { packageOfModule } from "./table";

/** A package that nothing declares. It must come as a wheel, and have what it is wanted for. */
export interface Guess {
  name: Name;
  requirement: string;
  modules: string[];
  commands: string[];
  /** The program cannot start without it. */
  isCertain: boolean;
  /** Where the code itself would install it, such as "cell 2". */
  place?: string;
}

export interface Guesses {
  guesses: Guess[];
  /** The modules for which the table has no package on this platform. */
  unknown: NeededImport[];
}

export function guessPackages(missing: NeededImport[], platform: string): Guesses {
  const guesses: Guess[] = [];
  const unknown: NeededImport[] = [];
  for (const needed of missing) {
    const { module, isCertain } = needed;
    const known = packageOfModule(module);
    if (!known || (known.platform ?? platform) !== platform) unknown.push(needed);
    else guesses.push({ ...guessOf(known.requirement), modules: [module], isCertain });
  }
  return { guesses: merged(guesses), unknown };
}

export function guessOf(requirement: string): Guess {
  return { name: parseRequirement(requirement).name, requirement, modules: [], commands: [], isCertain: true };
}

/** One for each package, with the narrowest requirement. */
export function merged(guesses: Guess[]): Guess[] {
  const byName = new Map<Name, Guess>();
  for (const guess of guesses) {
    const first = memo(byName, guess.name, () => ({ ...guess, modules: [], commands: [] }));
    first.modules.push(...guess.modules);
    first.commands.push(...guess.commands);
    first.isCertain ||= guess.isCertain;
    if (normalizeName(guess.requirement) !== guess.name) first.requirement = guess.requirement;
  }
  return [...byName.values()];
}

/** What a guess is for, as the user wrote it. */
export function needsOf({ commands, modules, place }: Guess): string[] {
  return place ? [place] : [...new Set([...commands, ...modules])];
}

/** Each need beside its requirement, as a question shows them. */
export function rowsOf(guesses: Guess[]): [need: string, requirement: string][] {
  return guesses.flatMap((guess) => needsOf(guess).map((need): [string, string] => [need, guess.requirement]));
}

/** Why the table has no package for a module, where more can be said than that. */
export function whyUnknown(module: string): string | undefined {
  const platform = packageOfModule(module)?.platform;
  if (platform) return `${module} is only for ${platform === "win32" ? "Windows" : "macOS"}`;
  const { first, last } = standardLifetime(module) ?? {};
  if (last === "2.7") return `${module} was part of Python 2`;
  if (last) return `${module} is part of Python up to ${last}, which --python ${last} chooses`;
  return first && `${module} is part of Python from ${first} on, which --python ${first} chooses`;
}

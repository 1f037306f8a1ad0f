// Completion reads names and small files. It never installs, and never runs an interpreter or a backend.
import { type FoundPython, requestLabel } from "../locate/found-python";
import type { Host } from "../locate/host";
import { offPath } from "../locate/off-path";
import { nearPythons, onePerVersion } from "../locate/search";
import { childrenOf, definitionOf, SUBCOMMANDS } from "./definitions";
import { foreignSubcommands, LAUNCHER_OPTIONS } from "./help";
import { LAUNCH, type OptionDefinition, spellings, takesNextWord } from "./options";

/** Asks the shell to add file names. */
export const FILES = ":files";

/** What may stand at the cursor: these words, and the values of a kind, all after `lead`. */
export interface Expected {
  words: string[];
  kind: string;
  lead: string;
}

/** `words` is the command line up to the cursor, after `py`. */
export function expectedAt(host: Host, words: string[]): Expected {
  const before = words.slice(0, Math.max(0, words.length - 1));
  const current = (words.at(-1) ?? "").trim();
  const first = before.at(0) ?? "";
  const children = childrenOf(first).map((child) => child.name.slice(first.length + 1));
  if (before.length === 0 && !current.startsWith("-")) return { words: [FILES], kind: "subcommand", lead: "" };
  if (before.length === 1 && children.length > 0) return { words: children, kind: "", lead: "" };
  const named = definitionOf(`${first} ${before.at(1) ?? ""}`) ?? definitionOf(first);
  const options = named === undefined ? LAUNCH : named.options;
  const rest = before.slice(named === undefined ? 0 : named.name.split(" ").length);
  const optionOf = (word: string): OptionDefinition | undefined =>
    options.find((option) => spellings(option.flags).includes(word) && takesNextWord(option));
  const isValue = (at: number): boolean => at > 0 && optionOf(rest.at(at - 1) ?? "") !== undefined;
  // From its target on, the words are a program's own.
  const hasTarget = rest.some((word, at) => word === "-m" || (!word.startsWith("-") && !isValue(at)));
  if (hasTarget && (named === undefined || named.args.endsWith("[ARGS...]")))
    return { words: [], kind: "file", lead: "" };
  const awaited = optionOf(rest.at(-1) ?? "");
  if (awaited !== undefined) return { words: awaited.choices, kind: awaited.completes, lead: "" };
  const lead = current.slice(0, current.indexOf("=") + 1);
  const joined = optionOf(lead.replace(/=$/, ""));
  if (joined !== undefined) return { words: joined.choices, kind: joined.completes, lead };
  if (!current.startsWith("-")) return { words: named?.choices ?? [], kind: named?.completes ?? "file", lead: "" };
  const own =
    named === undefined
      ? LAUNCHER_OPTIONS.flatMap((option) => spellings(option.flags)).filter((flag) => !/^-(3|V)/.test(flag))
      : options.flatMap((option) => spellings(option.flags));
  const takesVersion = !current.startsWith("--") && (named === undefined || ["run", "exec", "why"].includes(first));
  const versions = takesVersion ? pythonLabels(host).filter((label) => /^\d/.test(label)) : [];
  return {
    words: own.concat(
      ["--help"],
      versions.map((label) => `-${label}`),
    ),
    kind: "",
    lead: "",
  };
}

function pythonLabels(host: Host): string[] {
  const unprobing: Host = { ...host, probe: (_path: string): FoundPython | undefined => undefined };
  const found = nearPythons(unprobing, true, false, false).concat(offPath(unprobing, true));
  return onePerVersion(unprobing, found).map((python) => requestLabel(python));
}

/** One candidate a line. A name from a project's files goes onto the user's command line, so only plain ones do. */
export function formatCandidates(expected: Expected, values: string[], words: string[]): string {
  const current = (words.at(-1) ?? "").trim();
  const all = values.concat(expected.words).map((each) => (each === FILES ? each : expected.lead + each));
  return all
    .filter((each, at) => all.indexOf(each) === at)
    .filter((each) => each === FILES || (each.startsWith(current) && /^[\w@:=.+-]+$/.test(each)))
    .map((each) => `${each}\n`)
    .join("");
}

/** The answer to `py __complete`; nothing where it takes a project's or a tool's files, which the engine reads. */
export function completion(host: Host, words: string[]): string | undefined {
  const expected = expectedAt(host, words);
  const { kind } = expected;
  if (kind === "" || kind === "file") return formatCandidates(expected, kind === "" ? [] : [FILES], words);
  if (kind === "python") return formatCandidates(expected, pythonLabels(host), words);
  if (kind !== "subcommand") return undefined;
  const names = SUBCOMMANDS.map((command) => command.name);
  return formatCandidates(expected, names.concat(foreignSubcommands(host)), words);
}

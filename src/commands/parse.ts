import { Command, CommanderError, Option } from "commander";
import { usageError } from "../base/error";
import { nearMiss } from "../base/suggest";
import { childrenOf, definitionOf } from "../cli/definitions";
import type { Definition } from "../cli/options";
import { spellings, takesNextWord } from "../cli/options";
import { versionFlag } from "../front/arguments";
import { ALL } from "../requirements/settings";

/** The options of a command line, by their names in camel case. `--no-dev` sets `dev` to false; `--no-group X`, `noGroup`. */
export class Flags {
  constructor(
    private readonly values: Record<string, unknown>,
    /** The command line after the command's name, as typed. */
    readonly words: string[],
  ) {}

  /** "" if it was not given, or given without a value. */
  text(name: string): string {
    const value = this.values[name];
    return typeof value === "string" ? value : "";
  }

  list(name: string): string[] {
    return (this.values[name] as string[] | undefined) ?? [];
  }

  with(values: Record<string, unknown>): Flags {
    return new Flags({ ...this.values, ...values }, this.words);
  }

  isOn(name: string): boolean {
    return !!this.values[name];
  }

  isOff(name: string): boolean {
    return this.values[name] === false;
  }
}

/** The command that the words start with, and the words after it. */
export function findDefinition(words: string[]): { definition: Definition; rest: string[] } {
  const [first = "", second = ""] = words;
  const definition = definitionOf(first);
  if (!definition) throw usageError(`"${first}" is not a subcommand`, "`py help` lists them");
  const children = childrenOf(first);
  if (children.length === 0 || second === "" || second.startsWith("-")) return { definition, rest: words.slice(1) };
  const child = definitionOf(`${first} ${second}`);
  if (child) return { definition: child, rest: words.slice(2) };
  const names = children.map(({ name }) => name.slice(first.length + 1));
  const meant = nearMiss(second, names);
  throw usageError(
    `py ${first} has no subcommand "${second}"`,
    meant ? `did you mean: py ${first} ${meant}` : `it has: ${names.join(", ")}`,
  );
}

/** The command line that was probably meant, where an argument needs an option before it. */
function misplacedArgument(command: string, word: string): string {
  if (word.startsWith("-")) return "";
  if (/\.pyw?$/.test(word) && ["ready", "lock", "tree", "export"].includes(command))
    return `for a script: py ${command} --script ${word}`;
  if (command !== "ready") return "";
  if (/\.(txt|in)$/.test(word)) return `to install from that file: py ready -r ${word}`;
  if (/pylock.*\.toml$/.test(word)) return `to install from that lock: py ready --lock ${word}`;
  return /^[./]|[/\\]$/.test(word) ? `for the project there: py ready --project ${word}` : "";
}

/** `rich,flask>=2,<4` is two requirements. A comma among extras, in a marker's string, a path or a URL parts nothing. */
function splitRequirements(text: string): string[] {
  return /[/\\]/.test(text)
    ? [text]
    : (text.match(/(?:\[[^\]]*\]|"[^"]*"|'[^']*'|,(?!\s*\w)|[^,])+/g) ?? [text]).map((each) => each.trim());
}

export function parseArguments(
  definition: Definition,
  words: string[],
  usage = definition.args,
): { args: string[]; flags: Flags } {
  const command = new Command(definition.name)
    .helpOption(false)
    .exitOverride()
    .configureOutput({ writeErr: () => {} });
  if (usage !== "") command.arguments(usage);
  for (const { flags, repeats, choices } of definition.options) {
    const option = new Option(flags.replace(/\[=(\w+)\]/, " <$1>"));
    // `--no-group NAME` is a list of its own, not the opposite of `--group`.
    if (option.required) option.negate = false;
    const split = option.long === "--with" ? splitRequirements : (value: string) => [value];
    if (repeats) option.argParser((value: string, earlier: string[] = []) => [...earlier, ...split(value)]);
    else if (choices.length > 0) option.choices(choices);
    if (option.long === "--no-cache") option.implies({ refresh: true });
    command.addOption(option);
  }
  // An optional value must be joined with "=", or `py run --allow-source script.py` would lose its script.
  const optional = definition.options.filter(({ flags }) => flags.includes("[="));
  const valued = definition.options.filter(takesNextWord).flatMap(({ flags }) => spellings(flags));
  const spelled = words.map((word, at) => {
    if (valued.includes(words[at - 1] ?? "")) return word;
    // Python's install manager writes `-f=json`.
    if (/^-[a-z]=/.test(word)) return word.replace("=", "");
    if (word !== "-1" && versionFlag(word) && valued.includes("--python")) return `--python=${versionFlag(word)}`;
    const bare = optional.find((option) => spellings(option.flags).includes(word));
    return bare ? `${spellings(bare.flags).at(-1)}=${ALL}` : word;
  });
  try {
    command.action(() => {}).parse(spelled, { from: "user" });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    const bare = words.findIndex(
      (word, at) => word !== spelled[at] && spelled[at]?.endsWith(ALL) && /^\w/.test(words[at + 1] ?? ""),
    );
    const excess = command.args[command.registeredArguments.length];
    const hint =
      bare >= 0
        ? `to name a package, write ${words[bare]}=${words[bare + 1]}`
        : (excess && misplacedArgument(definition.name, excess)) || `\`py ${definition.name} --help\` tells more`;
    const problem =
      error.code === "commander.excessArguments"
        ? `py ${definition.name} does not take "${excess}"`
        : error.message.replace(/^error: /, "");
    throw usageError(problem.replace("\n", " "), hint);
  }
  return { args: command.args, flags: new Flags(command.opts(), words) };
}

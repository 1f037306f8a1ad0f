// Every subcommand, as data. The front's dispatch, parsing, help, the man page and completion are all made from this.
import { type Definition, format, OUTPUT } from "./options";
import { PROJECT_COMMANDS } from "./project-commands";
import { PYTHON_COMMANDS } from "./python-commands";
import { TOOL_COMMANDS } from "./tool-commands";

export const DEFINITIONS: Definition[] = [
  ...PROJECT_COMMANDS,
  ...TOOL_COMMANDS,
  ...PYTHON_COMMANDS,
  {
    name: "cache",
    summary: "Show, prune or empty the cache",
    args: "",
    options: [],
    examples: ["py cache info", "py cache prune"],
    completes: "",
    choices: [],
  },
  {
    name: "cache dir",
    summary: "Print the cache folder",
    args: "",
    options: [],
    examples: ["py cache dir"],
    completes: "",
    choices: [],
  },
  {
    name: "cache info",
    summary: "Show what the cache holds",
    args: "",
    options: [format(["text", "json"])],
    examples: ["py cache info"],
    completes: "",
    choices: [],
  },
  {
    name: "cache prune",
    summary: "Remove what has not been used for 30 days",
    args: "",
    options: OUTPUT,
    examples: ["PYLAUNCH_CACHE_DAYS=7 py cache prune"],
    completes: "",
    choices: [],
  },
  {
    name: "cache clean",
    summary: "Remove all that no running program uses, or only some packages",
    args: "[NAME...]",
    options: OUTPUT,
    examples: ["py cache clean", "py cache clean numpy"],
    completes: "",
    choices: [],
  },
  {
    name: "completions",
    summary: "Print a shell's completion script",
    args: "<SHELL>",
    options: [],
    examples: ['eval "$(py completions bash)"', "py completions fish | source"],
    completes: "",
    choices: ["bash", "zsh", "fish", "powershell", "nushell"],
  },
  {
    name: "version",
    summary: "Print the version of py",
    args: "",
    options: [],
    examples: ["py version"],
    completes: "",
    choices: [],
  },
  {
    name: "help",
    summary: "Show the help of py or of a subcommand",
    args: "[SUBCOMMAND...]",
    options: [],
    examples: ["py help run"],
    completes: "subcommand",
    choices: [],
  },
];

/** Those that can be the first argument. */
export const SUBCOMMANDS: Definition[] = DEFINITIONS.filter((definition) => !definition.name.includes(" "));

/** These give way to a file, a runnable folder or a `py-NAME` of their name, which people had before they existed. */
export const YIELDING = [
  "init",
  "add",
  "remove",
  "tree",
  "export",
  "pip",
  "bump",
  "publish",
  "pin",
  "upgrade",
  "bundle",
];

export function definitionOf(name: string): Definition | undefined {
  return DEFINITIONS.find((definition) => definition.name === name);
}

/** `tool install` and its like, for `tool`. */
export function childrenOf(name: string): Definition[] {
  return DEFINITIONS.filter((definition) => definition.name.startsWith(`${name} `));
}

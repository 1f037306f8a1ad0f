// Every subcommand and option, as data. Parsing, help, the man page and completion are all made from this.
import { SUBCOMMANDS } from "../front/subcommands";

/** What a value can be, for completion. */
export type Completes = "file" | "python" | "extra" | "group" | "tool" | "target" | "managed" | "subcommand" | string[];

export interface OptionDefinition {
  /** `-p, --python <VERSION>`; `--upgrade[=NAME]` for a value that is optional and must be joined with `=`. */
  flags: string;
  summary: string;
  repeats?: boolean;
  completes?: Completes;
}

export interface Definition {
  /** `ready`, or `tool install`. */
  name: string;
  args: string;
  summary: string;
  options: OptionDefinition[];
  examples: string[];
  completes?: Completes;
}

const option = (flags: string, summary: string, more: Partial<OptionDefinition> = {}): OptionDefinition => ({
  flags,
  summary,
  ...more,
});
const repeated = (flags: string, summary: string, completes?: Completes) =>
  option(flags, summary, { repeats: true, completes });

const OUTPUT = [option("-q, --quiet", "Show only warnings and errors"), option("-v, --verbose", "Show each step")];
const PYTHON = option("-p, --python <VERSION-OR-PATH>", "Use this Python", { completes: "python" });
const WITH = repeated("-w, --with <REQUIREMENT>", "Add a package");
const CONSTRAINT = repeated("-c, --constraint <FILE>", "Keep within this file's versions", "file");
const UPGRADE = repeated("-U, --upgrade[=NAME]", "Take the newest versions, of all or of one package");
const OFFLINE = option("--offline", "Use only what is cached");
const format = (...choices: string[]) =>
  option("-f, --format <FORMAT>", `One of: ${choices.join(", ")}`, { completes: choices });

const INDEXES = [
  repeated("--index <URL>", "Search this index first"),
  option("--no-pypi", "Do not search the default index"),
  repeated("-f, --find-links <PLACE>", "Also take files from this folder or page", "file"),
  OFFLINE,
  option("--refresh", "Trust nothing that is cached"),
  option("--pre", "Take pre-releases too"),
  option("--exclude-newer <DATE>", "Ignore files published after this"),
  repeated("--allow-source[=NAME]", "Build source releases, of all or of one package"),
  ...OUTPUT,
];

const ENVIRONMENT = [
  PYTHON,
  option("--venv <DIR>", "Use this venv", { completes: "file" }),
  repeated("-r, --requirement <FILE>", "Install from this requirements file", "file"),
  CONSTRAINT,
  option("--lock <FILE>", "Install from this lock file", { completes: "file" }),
  option("--locked", "Fail if the lock is missing or out of date"),
  repeated("--extra <NAME>", "Include an extra", "extra"),
  repeated("--group <NAME>", "Include a dependency group", "group"),
  option("--all-extras", "Include every extra"),
  option("--all-groups", "Include every group"),
  option("--no-dev", "Leave out the dev group"),
  option("--editable", "Install the project as editable, even without a [build-system]"),
  option("--no-editable", "Install a copy of the project"),
  option("--deps-only", "Leave out the project itself"),
  UPGRADE,
];

const LAUNCH = [
  option("--python <VERSION-OR-PATH>", "Start this Python, skipping venvs", { completes: "python" }),
  option("--venv <DIR>", "Start this venv's Python", { completes: "file" }),
  option("--no-venv", "Skip venvs"),
];

const TOOL_RUN = [
  option("--from <SPEC>", "Take the command from this package, path or git URL"),
  option("--spec <SPEC>", "The same as --from"),
  WITH,
  CONSTRAINT,
  PYTHON,
  option("--isolated", "Ignore the version that the project asks for"),
  ...INDEXES,
];

function define(
  name: string,
  args: string,
  options: OptionDefinition[],
  examples: string[],
  more: Partial<Definition> = {},
): Definition {
  return {
    name,
    args,
    summary: SUBCOMMANDS.find((each) => each.name === name)?.summary ?? "",
    options,
    examples,
    ...more,
  };
}

export const DEFINITIONS: Definition[] = [
  define(
    "run",
    "[TARGET] [ARGS...]",
    [
      option("-m <MODULE>", "Run a module"),
      WITH,
      option("--isolated", "Ignore the project and venvs"),
      ...ENVIRONMENT,
      ...INDEXES,
    ],
    ["py run script.py", "py run pytest -x", "py run --with rich -m rich"],
    { completes: "target" },
  ),
  define(
    "x",
    "<NAME> [ARGS...]",
    TOOL_RUN,
    ["py x ruff check", "py x black@24.10.0 .", "py x --from httpie http --version"],
    { completes: "tool" },
  ),
  define(
    "ready",
    "",
    [
      ...ENVIRONMENT,
      option("--dry-run", "Show what would change"),
      option("--check", "The same, and exit 1 if anything would"),
      option("--watch", "Sync again whenever an input changes"),
      ...INDEXES,
    ],
    ["py ready", "py ready -r requirements-dev.txt", "py ready --extra docs --no-dev"],
  ),
  define(
    "venv",
    "[DIR]",
    [
      PYTHON,
      option("--clear", "Replace the venv if there is one"),
      option("--link [VENV]", "Make .venv point at this venv, or the active one", { completes: "file" }),
      option("--with-pip <HOW>", "cached (one shared copy; the default) or local", { completes: ["cached", "local"] }),
      option("--without-pip", "Leave pip out"),
      ...INDEXES,
    ],
    ["py venv", "py venv --python 3.12 --clear"],
    { completes: "file" },
  ),
  define(
    "lock",
    "",
    [
      option("--script <FILE>", "Lock a script's metadata instead", { completes: "file" }),
      option("--check", "Write nothing; fail if the lock is out of date"),
      option("--force", "Replace a lock that another tool wrote"),
      UPGRADE,
      CONSTRAINT,
      PYTHON,
      ...INDEXES,
    ],
    ["py lock", "py lock --upgrade=httpx", "py lock --script tool.py"],
  ),
  define(
    "build",
    "[DIR]",
    [
      option("--sdist", "Build the sdist"),
      option("--wheel", "Build the wheel, straight from the source"),
      option("-o, --out-dir <DIR>", "Write here instead of dist/", { completes: "file" }),
      PYTHON,
      ...INDEXES,
    ],
    ["py build", "py build --wheel --out-dir wheels"],
    { completes: "file" },
  ),
  define("tool", "", [], ["py tool install ruff", "py tool list"]),
  define("tool run", "<NAME> [ARGS...]", TOOL_RUN, ["py tool run ruff check"], {
    summary: "Run a tool; the same as py x",
    completes: "tool",
  }),
  define(
    "tool install",
    "<SPEC...>",
    [
      WITH,
      CONSTRAINT,
      PYTHON,
      option("-e, --editable", "Install a folder so that edits take effect"),
      option("--force", "Replace commands that are in the way"),
      ...INDEXES,
    ],
    ["py tool install ruff", "py tool install mkdocs --with mkdocs-material"],
    { summary: "Install a tool, and put its commands on PATH", completes: "file" },
  ),
  define("tool list", "", [format("table", "json")], ["py tool list --format json"], {
    summary: "List the installed tools",
  }),
  define(
    "tool upgrade",
    "[NAME...]",
    [option("--all", "Upgrade every tool"), PYTHON, ...INDEXES],
    ["py tool upgrade --all"],
    {
      summary: "Upgrade tools, within what was asked for at install",
      completes: "tool",
    },
  ),
  define(
    "tool reinstall",
    "[NAME...]",
    [option("--all", "Reinstall every tool"), PYTHON, ...INDEXES],
    ["py tool reinstall ruff"],
    {
      summary: "Make tools' environments again",
      completes: "tool",
    },
  ),
  define("tool uninstall", "<NAME...>", OUTPUT, ["py tool uninstall ruff"], {
    summary: "Remove tools and their commands",
    completes: "tool",
  }),
  define("tool dir", "", [option("--bin", "Print the folder of their commands instead")], ["py tool dir --bin"], {
    summary: "Print the folder of the installed tools",
  }),
  define(
    "install",
    "[VERSION...]",
    [
      option("-U, --upgrade", "Take the newest patch; with no VERSION, of every installed Python"),
      option("--force", "Install again even if it is there"),
      option("--dry-run", "Show what would be downloaded"),
      option("--target <DIR>", "Unpack into this folder, and manage nothing", { completes: "file" }),
      OFFLINE,
      ...OUTPUT,
    ],
    ["py install", "py install 3.13 3.14t", "py install --upgrade"],
  ),
  define("uninstall", "<VERSION...>", [option("-y, --yes", "Do not ask"), ...OUTPUT], ["py uninstall 3.12"], {
    completes: "managed",
  }),
  define(
    "list",
    "[VERSION]",
    [
      format("table", "json", "jsonl", "csv", "exe", "prefix"),
      option("-1, --one", "Only the one that would start; by default its path"),
      option("--no-venv", "Leave out venvs"),
      option("--online", "List what py install can download"),
      OFFLINE,
    ],
    ["py list", "py list 3.12 --one", "py list --format jsonl"],
    { completes: "python" },
  ),
  define("why", "[ARGS...]", LAUNCH, ["py why", "py why -3.12 script.py"], { completes: "file" }),
  define("inspect", "[MODULE]", [format("text", "json"), ...LAUNCH], ["py inspect", "py inspect json --format json"]),
  define(
    "exec",
    "[ARGS...]",
    [...LAUNCH, option("--version <VERSION>", "The same as --python", { completes: "python" })],
    ["py exec --python 3.12 -m venv .venv"],
    {
      completes: "file",
    },
  ),
  define("cache", "", [], ["py cache info", "py cache prune"]),
  define("cache dir", "", [], ["py cache dir"], { summary: "Print the cache folder" }),
  define("cache info", "", [format("text", "json")], ["py cache info"], { summary: "Show what the cache holds" }),
  define("cache prune", "", OUTPUT, ["PYLAUNCH_CACHE_DAYS=7 py cache prune"], {
    summary: "Remove what has not been used for 30 days",
  }),
  define("cache clean", "", OUTPUT, ["py cache clean"], { summary: "Remove all that no running program uses" }),
  define("completions", "<SHELL>", [], ['eval "$(py completions bash)"', "py completions fish | source"], {
    completes: ["bash", "zsh", "fish", "powershell", "nushell"],
  }),
  define("version", "", [], ["py version"]),
  define("help", "[SUBCOMMAND...]", [], ["py help run"], { completes: "subcommand" }),
];

export function definitionOf(name: string): Definition | undefined {
  return DEFINITIONS.find((definition) => definition.name === name);
}

/** `tool install` and its like, for `tool`. */
export function childrenOf(name: string): Definition[] {
  return DEFINITIONS.filter((definition) => definition.name.startsWith(`${name} `));
}

/** The ways to spell an option: `-p` and `--python`. */
export function spellings({ flags }: OptionDefinition): string[] {
  return flags.match(/(?<![\w<[-])--?[\w-]+/g) ?? [];
}

export function takesNextWord({ flags }: OptionDefinition): boolean {
  return flags.includes("<");
}

// What an option is, and the options that several subcommands share.

export interface OptionDefinition {
  /** `-p, --python <VERSION>`; `--upgrade[=NAME]` for a value that is optional and must be joined with `=`. */
  flags: string;
  summary: string;
  repeats: boolean;
  /** What its value is, for completion: file, python, extra, group, tool, target, managed, subcommand; or "". */
  completes: string;
  /** The only values that it takes, if they are few. */
  choices: string[];
  /** Where a long help lists it; "" for among the command's own. */
  heading: string;
}

export interface Definition {
  /** `ready`, or `tool install`. */
  name: string;
  summary: string;
  args: string;
  options: OptionDefinition[];
  examples: string[];
  /** What its arguments are, as for an option's value. */
  completes: string;
  choices: string[];
}

export function option(flags: string, summary: string, completes = ""): OptionDefinition {
  return { flags, summary, repeats: false, completes, choices: [], heading: "" };
}

export function repeated(flags: string, summary: string, completes = ""): OptionDefinition {
  return { flags, summary, repeats: true, completes, choices: [], heading: "" };
}

export function choice(flags: string, summary: string, choices: string[]): OptionDefinition {
  return { flags, summary, repeats: false, completes: "", choices, heading: "" };
}

/** Gives a heading to those of the options that have none yet. */
export function under(heading: string, options: OptionDefinition[]): OptionDefinition[] {
  return options.map(
    (each): OptionDefinition => ({
      flags: each.flags,
      summary: each.summary,
      repeats: each.repeats,
      completes: each.completes,
      choices: each.choices,
      heading: each.heading || heading,
    }),
  );
}

/** The ways to spell an option: `-p` and `--python`. */
export function spellings(flags: string): string[] {
  const words = flags.split(" ").filter((word) => word.startsWith("-"));
  return words.map((word) => (word.split(",").at(0) ?? "").split("[").at(0) ?? "");
}

export function takesNextWord(definition: OptionDefinition): boolean {
  return definition.flags.includes("<");
}

export const OUTPUT = under("General", [
  option("--directory <DIR>", "Change to this folder first", "file"),
  option("-q, --quiet", "Show only warnings and errors"),
  option("-v, --verbose", "Show each step"),
]);
export const PYTHON = option("-p, --python <VERSION-OR-PATH>", "Use this Python", "python");
export const WITH = repeated("-w, --with <REQUIREMENT>", "Add a package, or several with commas between");
export const CONSTRAINT = repeated("-c, --constraint <FILE>", "Keep within this file's versions", "file");
export const UPGRADE = repeated("-U, --upgrade[=NAME]", "Take the newest versions, of all or of one package");
export const OFFLINE = option("--offline", "Use only what is cached");
export function format(choices: string[]): OptionDefinition {
  return choice("-f, --format <FORMAT>", `One of: ${choices.join(", ")}`, choices);
}

export const PROJECT = option("--project <DIR>", "Look for the project here, not in the working folder", "file");
export const PACKAGE = repeated("--package <NAME>", "Take this member of the workspace");
export const LOCKED = option("--locked", "Fail if the lock is missing or out of date");
export const FROZEN = option("--frozen", "Take the lock as it is, without comparing it with the project");
export const LOCK = option("--lock <FILE>", "Install from this lock file", "file");
export const NO_LOCAL = option("--no-local", "Leave out every package from a local folder");

export const RESOLUTION = choice(
  "--resolution <STRATEGY>",
  "Which versions to take: highest, lowest-direct or lowest",
  ["highest", "lowest-direct", "lowest"],
);

export const INDEXES = [
  ...under("Indexes and the cache", [
    repeated("--index <URL>", "Search this index first"),
    option("--no-pypi", "Do not search the default index"),
    repeated("-f, --find-links <PLACE>", "Also take files from this folder or page", "file"),
    OFFLINE,
    option("--refresh", "Trust nothing that is cached"),
    option("--no-cache", "The same, and leave nothing in the cache but what a program runs from"),
  ]),
  ...under("Versions", [
    option("--pre", "Take pre-releases too"),
    option("--as-of <DATE>", "Prefer the releases and the Python of this date, or of the last `commit`"),
    option("--exclude-newer <DATE>", "Ignore files published after this date, or younger than this age"),
  ]),
  ...under("Building from source", [
    repeated("--allow-source[=NAME]", "Build source releases, of all or of one package"),
    repeated("--no-build-isolation[=NAME]", "Build with what the venv has, for all or for one package"),
    repeated("-C, --config-setting <KEY=VALUE>", "Pass a setting to build backends"),
  ]),
  ...OUTPUT,
];

export const LINK_MODES = ["clone", "hardlink", "copy"];

/** How files get into an environment. */
export const INSTALLING = under("Installing", [
  repeated("--reinstall[=NAME]", "Install and build afresh, all or one package"),
  choice("--link-mode <MODE>", `How files come from the cache: ${LINK_MODES.join(", ")}`, LINK_MODES),
  option("--compile-bytecode", "Finish compiling bytecode before going on"),
]);

/** Which part of a project is meant. */
export const SELECTION = under("Parts of the project", [
  PROJECT,
  PACKAGE,
  option("--all-packages", "Take every member of the workspace"),
  repeated("--extra <NAME>", "Include an extra", "extra"),
  repeated("--group <NAME>", "Include a dependency group", "group"),
  repeated("--only-group <NAME>", "Take this group, without the project and its dependencies", "group"),
  repeated("--no-group <NAME>", "Leave out a group", "group"),
  option("--all-extras", "Include every extra"),
  option("--all-groups", "Include every group"),
  option("--dev", "Include the dev group"),
  option("--no-dev", "Leave out the dev group"),
]);

export const ENVIRONMENT = [
  PYTHON,
  option("--venv <DIR>", "Use this venv", "file"),
  repeated("-r, --requirement <FILE>", "Install from this requirements file", "file"),
  ...SELECTION,
  ...under("Parts of the project", [
    option("--editable", "Install the project as editable, even without a [build-system]"),
    option("--no-editable", "Install a copy of the project"),
    option("--deps-only", "Leave out the project itself"),
    NO_LOCAL,
  ]),
  ...under("Versions", [LOCK, LOCKED, FROZEN, CONSTRAINT, UPGRADE, RESOLUTION]),
  ...INSTALLING,
];

/** Where `add` and `remove` work. */
export const EDITING = [
  option("--dev", "In the dev group"),
  repeated("--group <NAME>", "In this dependency group", "group"),
  repeated("--extra <NAME>", "In this extra", "extra"),
  option("--script <FILE>", "In this script's metadata block", "file"),
  PROJECT,
  repeated("--package <NAME>", "In this member of the workspace"),
  PYTHON,
  option("--no-sync", "Leave the venv as it is"),
];

export const ENV_FILE = repeated("--env-file <FILE>", "Give the program this file's variables, where unset", "file");
export const INCLUDE_DEPS = option("--include-deps", "Put the commands of dependencies on PATH too");

export const LAUNCH = [
  option("--python <VERSION-OR-PATH>", "Start this Python, skipping venvs", "python"),
  option("--venv <DIR>", "Start this venv's Python", "file"),
  option("--no-venv", "Skip venvs"),
];

export const TOOL_RUN = [
  option("--from <SPEC>", "Take the command from this package, path or git URL"),
  option("--spec <SPEC>", "The same as --from"),
  WITH,
  CONSTRAINT,
  PYTHON,
  ENV_FILE,
  option("--isolated", "Ignore the version that the project asks for"),
  ...INSTALLING,
  ...INDEXES,
];

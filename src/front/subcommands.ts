export interface Subcommand {
  name: string;
  summary: string;
}

/** As a first argument, each of these names always means the subcommand. */
export const SUBCOMMANDS: Subcommand[] = [
  { name: "run", summary: "Run a script, module or command with what it needs" },
  { name: "x", summary: "Run a tool from an environment of its own" },
  { name: "ready", summary: "Make the venv match the project or requirements" },
  { name: "venv", summary: "Create a venv" },
  { name: "lock", summary: "Write pylock.toml" },
  { name: "build", summary: "Build the project's sdist and wheel" },
  { name: "tool", summary: "Install, list, upgrade and remove tools" },
  { name: "install", summary: "Download and install a Python" },
  { name: "uninstall", summary: "Remove a Python that py installed" },
  { name: "list", summary: "List the Pythons on this machine" },
  { name: "why", summary: "Explain which Python a launch would start" },
  { name: "inspect", summary: "Describe the chosen environment, or one import" },
  { name: "exec", summary: "Start Python: a plain launch, as a subcommand" },
  { name: "cache", summary: "Show, prune or empty the cache" },
  { name: "completions", summary: "Print a shell's completion script" },
  { name: "version", summary: "Print the version of py" },
  { name: "help", summary: "Show the help of py or of a subcommand" },
];

/** What to type instead of a word that other tools have as a subcommand, or of ours in the wrong place; else "". */
export function advice(word: string): string {
  if (word === "sync") return "`py ready` makes the venv match the project";
  if (word === "add" || word === "remove") return "edit the dependencies in pyproject.toml, then run: py ready";
  if (word === "pip") return "to run pip: py -m pip";
  if (word === "python") return "`py` alone starts Python; `py install` and `py list` manage Pythons";
  return SUBCOMMANDS.some((command) => command.name === word) ? `a subcommand goes first: py ${word} [options]` : "";
}

import { SUBCOMMANDS } from "./definitions";

/** What to type instead of a word that other tools have as a subcommand, or of ours in the wrong place; else "". */
export function advice(word: string): string {
  if (word === "sync") return "`py ready` makes the venv match the project";
  if (word === "add" || word === "remove") return "edit the dependencies in pyproject.toml, then run: py ready";
  if (word === "pip") return "to run pip: py -m pip";
  if (word === "python") return "`py` alone starts Python; `py install` and `py list` manage Pythons";
  return SUBCOMMANDS.some((command) => command.name === word) ? `a subcommand goes first: py ${word} [options]` : "";
}

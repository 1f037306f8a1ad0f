// Which commands or modules a command line starts, however it is spelt. Their packages are what `py run` looks for.

/** These run the module after their own `-m`. */
const WRAPPERS = ["coverage", "pdb", "cProfile", "profile", "debugpy"];

/** For `python -X dev -m coverage run -m pytest -x`, that is coverage and pytest. */
export function commandsIn(words: string[]): string[] {
  const first = words.at(0) ?? "";
  if (/^(python|pypy)[\d.]*t?$/.test(first)) return moduleCommands(afterPythonOptions(words.slice(1)));
  // Jupyter's subcommands are commands of their own, from other packages.
  if (first === "jupyter" && ["lab", "notebook"].includes(words.at(1) ?? ""))
    return [first, `jupyter-${words.at(1) ?? ""}`];
  const at = WRAPPERS.includes(first) ? words.indexOf("-m") : -1;
  const isOwnOption = at > 0 && !words.slice(1, at).some((word) => word.endsWith(".py") || word === "report");
  return [first].concat(isOwnOption ? moduleCommands(words.slice(at + 1)) : []);
}

/** The same for a module's name and its arguments. */
export function moduleCommands(words: string[]): string[] {
  const top = (words.at(0) ?? "").split(".").at(0) ?? "";
  return /^\w+$/.test(top) ? commandsIn([top].concat(words.slice(1))) : [];
}

/** The module that Python's own arguments name, with what follows it; nothing if they name none. */
function afterPythonOptions(words: string[]): string[] {
  for (let at = 0; at < words.length; at++) {
    // Options without a value may be joined to one that has one, as in `-um`, and its value to that.
    const found = (words.at(at) ?? "").match(/^-[bBdEiIOPqRsSuvx]*([mWX]?)(.*)$/);
    if (found === null || words.at(at) === "-") break;
    const letter = found[1] ?? "";
    const joined = found[2] ?? "";
    if (letter === "m") return (joined === "" ? words.slice(0, 0) : [joined]).concat(words.slice(at + 1));
    if (letter === "" && joined !== "") break;
    if (letter !== "" && joined === "") at++;
  }
  return words.slice(0, 0);
}

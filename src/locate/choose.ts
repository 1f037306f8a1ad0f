import { dirname, isAbsolute, resolve } from "node:path";
import { PyError, usageError } from "../base/error";
import {
  applyDefaults,
  entryRequest,
  interpreterIn,
  namedInterpreter,
  nearestVersionFile,
  pyIniValue,
  versionFileEntries,
  versionFileWarnings,
} from "./defaults";
import { type FoundPython, unknownPython } from "./found-python";
import { findCommand, folderList, type Host, isFile, isWindows } from "./host";
import { findInlineMetadata, inlineRequiresPython } from "./inline-metadata";
import { isLauncher, learnMinor, prefixOf, pythonCommandName, unusable } from "./installation";
import { noMatch } from "./no-match";
import { anyPython, parseRequest, type Request, rangeRequest, requireRequest, withinRange } from "./request";
import { findPython, searchFor } from "./search";
import { parseShebang, splitWords } from "./shebang";
import { needsConsent } from "./trust";
import {
  activeConda,
  followMarker,
  isVenv,
  namedVenvProblem,
  nearestVenv,
  requireTrustedVenv,
  requireWorkingVenv,
  venvProblem,
  venvPython,
} from "./venv";

/** How far into a script its metadata block may lie. */
export const SCRIPT_LIMIT = 16 * 1024 * 1024;

/** What the command line asks of a launch; "" where it says nothing. */
export interface Criteria {
  venv: string;
  /** A version, a path, or `V:` and a registry tag. */
  python: string;
  noVenv: boolean;
  script: string;
}

export interface Choice {
  python: string;
  /** Arguments that go before the user's. */
  args: string[];
  /** The venv or conda environment that the interpreter belongs to, if that is why it was chosen. */
  environment: string;
  activate: boolean;
  /** The number of the rule in docs/choosing.md. */
  rule: number;
  /** The option, variable or file that decided. */
  source: string;
  via: string;
  /** The venv or interpreter, if it came with a repository and must not be started without consent; else "". */
  tracked: string;
  warnings: string[];
}

/** The launcher's decision: the first rule that applies wins. */
export function choose(host: Host, criteria: Criteria): Choice {
  if (criteria.python !== "") return byOption(host, criteria.python);
  const environment = chooseEnvironment(host, criteria);
  if (environment !== undefined) return environment;

  const script = resolve(host.cwd, criteria.script);
  // Only a regular file is read: reading ahead in a pipe would take the script away from Python.
  const source = criteria.script !== "" && isFile(host, script) ? host.read(script, SCRIPT_LIMIT) : "";
  const range = inlineRequiresPython(findInlineMetadata(source).toml);
  if (range !== "") {
    const request = rangeRequest(range, criteria.script);
    return bySearch(host, request, 4, `requires-python in ${criteria.script}`, criteria.noVenv);
  }
  return byShebang(host, criteria, source) ?? byDefault(host, criteria.noVenv);
}

/**
 * What `py` starts when it is called as `python` or `python3`. Like Python itself it heeds nothing in the script: the
 * shebang `#!/usr/bin/env python3` is how it was called, and must not outrank the pin.
 */
export function chooseAsPython(host: Host, name: string, script: string): Choice {
  const choice = chooseEnvironment(host, { venv: "", python: "", noVenv: false, script }) ?? byDefault(host, false);
  if (name !== "python3") return choice;
  const python = unknownPython(choice.python, "");
  learnMinor(host, python);
  if (python.major !== 2) return choice;
  const file = nearestVersionFile(host, host.cwd);
  const pinned = file === "" ? undefined : byVersionFile(host, file, rangeRequest(">=3", name), true);
  return pinned ?? bySearch(host, requireRequest("3", name), 7, name, true);
}

/** Rules 1 to 3, as far as they name an environment. */
export function chooseEnvironment(host: Host, criteria: Criteria): Choice | undefined {
  if (criteria.venv !== "") {
    const prefix = followMarker(host, resolve(host.cwd, criteria.venv));
    const problem = namedVenvProblem(host, prefix);
    if (problem !== "") throw usageError(`--venv ${criteria.venv}: ${problem}`, "`py venv DIR` creates a venv");
    return inEnvironment(venvPython(host, prefix), prefix, 1, "--venv", "--venv");
  }
  if (criteria.noVenv) return undefined;
  const activated = activatedEnvironment(host);
  if (activated !== undefined) return activated;

  let found = nearestVenv(host, host.cwd);
  if (found === undefined && criteria.script !== "") {
    const script = resolve(host.cwd, criteria.script);
    const kind = host.stat(script).kind;
    if (kind === "folder") found = nearestVenv(host, script);
    if (kind === "file" && dirname(script) !== host.cwd) found = nearestVenv(host, dirname(script));
    if (kind === "file" && found === undefined && host.real(script) !== script) {
      found = nearestVenv(host, dirname(host.real(script)));
    }
  }
  if (found === undefined) return undefined;
  requireTrustedVenv(host, found);
  requireWorkingVenv(host, found);
  const choice = inEnvironment(venvPython(host, found.prefix), found.prefix, 3, found.marker, ".venv");
  return { ...choice, tracked: needsConsent(host, found.prefix) ? found.prefix : "" };
}

/** Rule 2. */
export function activatedEnvironment(host: Host): Choice | undefined {
  if (host.variable("VIRTUAL_ENV") !== "") {
    const prefix = resolve(host.cwd, host.variable("VIRTUAL_ENV"));
    const problem = venvProblem(host, prefix);
    if (problem === "") return inEnvironment(venvPython(host, prefix), prefix, 2, "VIRTUAL_ENV", "$VIRTUAL_ENV");
    throw new PyError(
      `VIRTUAL_ENV names the venv ${prefix}, but ${problem}`,
      "run `deactivate` or unset VIRTUAL_ENV, or skip it with --no-venv",
    );
  }
  const conda = activeConda(host);
  if (conda === "") return undefined;
  const python = interpreterIn(host, conda);
  if (python !== "") return inEnvironment(python, conda, 2, "CONDA_PREFIX", "conda");
  host.trace(`passed over ${conda}: the activated conda environment has no Python`);
  return undefined;
}

function inEnvironment(python: string, environment: string, rule: number, source: string, via: string): Choice {
  return { python, args: [], environment, activate: rule !== 2, rule, source, via, tracked: "", warnings: [] };
}

function atPath(python: string, rule: number, source: string): Choice {
  return { python, args: [], environment: "", activate: false, rule, source, via: "path", tracked: "", warnings: [] };
}

function fromFoundPython(found: FoundPython, rule: number, source: string): Choice {
  return { ...atPath(found.path, rule, source), args: found.args, via: found.via };
}

/** The interpreter that a `--python` value names by path or command name; "" if the value is a version. */
export function interpreterAt(host: Host, value: string): string {
  if (value.startsWith("V:") || parseRequest(value) !== undefined) return "";
  const isPath = value.includes("/") || value.includes("\\") || value.startsWith(".");
  const path = resolve(host.cwd, value);
  const inFolder = host.stat(path).kind === "folder" ? interpreterIn(host, path) : "";
  const python = inFolder || (isPath ? path : findCommand(host, value, folderList(host, "PATH")));
  // `--python "$(which python)"` means what that command would start.
  const command = pythonCommandName(host, python);
  const behind = command !== "" && isLauncher(host, python) ? chooseAsPython(host, command, "") : undefined;
  if (behind !== undefined && behind.tracked === "") return behind.python;
  const problem = python === "" ? "" : unusable(host, python);
  if (problem !== "") throw usageError(`--python ${value}: ${problem}`);
  return python;
}

/** A `--python` value as a request. `V:3.12` is a version; `V:Company/Tag` and other tags are the registry's. */
export function optionRequest(value: string): Request {
  if (!value.startsWith("V:")) return requireRequest(value, "the command line");
  const text = value.slice(2);
  const slash = text.split("\\").join("/").indexOf("/");
  const company = slash < 0 ? "" : text.slice(0, slash);
  const tag = text.slice(slash + 1);
  const version = company === "" || company.toLowerCase() === "pythoncore" ? parseRequest(tag) : undefined;
  if (version !== undefined) return version;
  if (text === "") throw usageError("-V: needs a version or a tag, as in -V:3.12");
  return { ...anyPython(), text, company, tag };
}

function byOption(host: Host, value: string): Choice {
  const python = interpreterAt(host, value);
  return python !== ""
    ? atPath(python, 1, "--python")
    : bySearch(host, optionRequest(value), 1, "the command line", true);
}

function bySearch(host: Host, asked: Request, rule: number, source: string, skipVenvs: boolean): Choice {
  const defaulted = applyDefaults(host, asked);
  const decider = defaulted.source === "" ? source : defaulted.source;
  const { request } = defaulted;
  host.trace(request.text === "" ? "looking for the newest Python" : `looking for ${request.text}, from ${decider}`);
  const found = findPython(host, searchFor(request, skipVenvs));
  if (found === undefined) throw noMatch(host, request, decider);
  return fromFoundPython(found, defaulted.source === "" ? rule : 6, decider);
}

/** Folders in which a shebang's `python3` stands for "any Python 3", as in python-launcher and py.exe. */
const VIRTUAL_FOLDERS = ["/usr/bin", "/usr/local/bin", "/bin"];

function byShebang(host: Host, criteria: Criteria, text: string): Choice | undefined {
  const shebang = parseShebang(text);
  if (shebang === undefined) return undefined;
  const source = `the shebang of ${criteria.script}`;
  const custom = splitWords(pyIniValue(host, "commands", shebang.program.toLowerCase()));
  if (custom.length > 0) {
    const program = custom.at(0) ?? "";
    const found = isAbsolute(program) ? program : findCommand(host, program, folderList(host, "PATH")) || program;
    return { ...atPath(found, 4, `${source} and py.ini`), args: custom.slice(1).concat(shebang.args) };
  }
  if (!shebang.isPython) return undefined;
  const path = isWindows(host) && !shebang.program.endsWith(".exe") ? `${shebang.program}.exe` : shebang.program;
  let choice: Choice;
  if (isAbsolute(path) && !VIRTUAL_FOLDERS.includes(dirname(path)) && unusable(host, path) === "") {
    choice = atPath(path, 4, source);
  } else if (shebang.version === "") {
    choice = byDefault(host, criteria.noVenv);
  } else {
    choice = bySearch(host, requireRequest(shebang.version, source), 4, source, criteria.noVenv);
  }
  return { ...choice, args: choice.args.concat(shebang.args) };
}

/** Rules 5 to 7. */
function byDefault(host: Host, skipVenvs: boolean): Choice {
  const file = nearestVersionFile(host, host.cwd);
  const entries = file === "" ? [] : versionFileEntries(host, file);
  const choice =
    entries.length === 0
      ? bySearch(host, anyPython(), 7, "PATH", skipVenvs)
      : byVersionFile(host, file, anyPython(), skipVenvs);
  if (choice === undefined) throw noMatch(host, entryRequest(entries.at(0) ?? "", file), file);
  choice.warnings = versionFileWarnings(host, file);
  return choice;
}

/** The venv that an interpreter is part of, else the interpreter itself. */
export function wholeOf(host: Host, python: string): string {
  return isVenv(host, prefixOf(host, python)) ? prefixOf(host, python) : python;
}

/** The first entry of a `.python-version` that is installed, and within `range`. */
export function byVersionFile(host: Host, file: string, range: Request, skipVenvs: boolean): Choice | undefined {
  for (const entry of versionFileEntries(host, file)) {
    const request = entry === "system" ? anyPython() : parseRequest(entry);
    if (request === undefined) {
      const python = namedInterpreter(host, entry, dirname(file));
      if (python === "") continue;
      const whole = wholeOf(host, python);
      return { ...atPath(python, 5, file), tracked: needsConsent(host, whole) ? whole : "" };
    }
    host.trace(`looking for ${entry}, from ${file}`);
    const wanted = withinRange(entry === "system" ? request : applyDefaults(host, request).request, range);
    const found = findPython(host, { request: wanted, skipVenvs, skipShims: entry === "system" });
    if (found !== undefined) return fromFoundPython(found, 5, file);
  }
  return undefined;
}

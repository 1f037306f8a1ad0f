import { dirname, join, resolve } from "node:path";
import { hideCredentials, PyError, renderError, usageError } from "../base/error";
import { nearMiss } from "../base/suggest";
import { completion } from "../cli/complete";
import { SUBCOMMANDS, YIELDING } from "../cli/definitions";
import { helpFor, overview } from "../cli/help";
import { choose, chooseEnvironment } from "../locate/choose";
import { findCommand, folderList, type Host, isFile, isWindows } from "../locate/host";
import { nearestProject } from "../locate/project-file";
import { advice, launchAdvice } from "./advice";
import { type LaunchArguments, parseLaunch } from "./arguments";
import { calledAsPython, launchAsPython } from "./as-python";
import { cachedOutput } from "./cached-output";
import { launchWithConsent } from "./consent";
import { launchInDirectory } from "./directory";
import { splitRun } from "./invocation";
import { type Launch, plainLaunch, type System } from "./launch";
import { choiceIfAny, tagTable, venvTable, versionTable } from "./listing";
import { launchPlanned } from "./replay";

export function main(host: Host, system: System, args: string[]): void {
  try {
    const name = calledAsPython(host);
    const launch = name === "" ? decide(host, system, args) : launchAsPython(host, system, name, args);
    if (launch === undefined) return;
    if (host.variable("PYLAUNCH_DEBUG") !== "") {
      host.trace(hideCredentials(`Executing ${[launch.program].concat(launch.args, launch.rest).join(" ")}`));
    }
    system.exec(launch);
  } catch (error) {
    if (!(error instanceof PyError)) throw error;
    system.reportError(renderError(error, process.stderr.isTTY === true && host.variable("NO_COLOR") === ""));
    system.exit(error.exitCode);
  }
}

/** The program to become; nothing if the request has been answered. */
function decide(host: Host, system: System, args: string[]): Launch | undefined {
  const first = args.at(0) ?? "";
  const second = args.at(1) ?? "";
  const elsewhere = givesWay(host, first) ? undefined : launchInDirectory(host, args);
  if (elsewhere !== undefined) return elsewhere;
  if (first === "run") return planned(host, system, "run", args.slice(1));
  if (first === "x") return planned(host, system, "x", args.slice(1));
  if (first === "tool" && second === "run") return planned(host, system, "x", args.slice(2));
  if (first === "exec" && second !== "-h" && second !== "--help")
    return plain(host, system, parseLaunch(args.slice(1), true));
  const isOurs = first === "__complete" || SUBCOMMANDS.some((command) => command.name === first);
  if (isOurs && !givesWay(host, first)) {
    return first === "pip" ? pip(host, system, args.slice(1)) : subcommand(host, system, args);
  }
  const parsed = parseLaunch(args, false);
  const foreign = isBareWord(host, first) || isOurs ? foreignSubcommand(host, first, args.slice(1)) : undefined;
  if (foreign !== undefined) return foreign;
  const word = parsed.rest.at(0) ?? "";
  // Python would only say that there is no such file, which would not help.
  if (advice(word) !== "" && isBareWord(host, word))
    throw usageError(`there is no file "${word}", and no such subcommand here`, advice(word));
  return runsByDefault(host, parsed) ? planned(host, system, "run", args) : plain(host, system, parsed);
}

function isRunnable(host: Host, word: string): boolean {
  const path = resolve(host.cwd, word);
  const { kind } = host.stat(path);
  if (kind !== "folder") return kind !== "absent";
  return isFile(host, join(path, "__main__.py")) || isFile(host, join(path, "__main__.pyc"));
}

function givesWay(host: Host, name: string): boolean {
  if (!YIELDING.includes(name)) return false;
  return isRunnable(host, name) || findCommand(host, `py-${name}`, folderList(host, "PATH")) !== "";
}

/** Answers what needs no engine, and hands over the rest. */
function subcommand(host: Host, system: System, args: string[]): Launch | undefined {
  const answer =
    args.at(0) === "__complete" ? completion(host, args.slice(1)) : helpFor(host, args) || cachedOutput(host, args);
  if (answer === undefined) system.engine(args);
  else process.stdout.write(`${answer}`);
  return undefined;
}

function planned(host: Host, system: System, command: "run" | "x", args: string[]): Launch | undefined {
  const run = splitRun(host, command, args);
  const { options, kind } = run.invocation;
  if (options.includes("-h") || options.includes("--help")) return subcommand(host, system, ["help", command]);
  if (command === "run" && options.includes("--list")) return subcommand(host, system, ["run"].concat(options));
  const isOnEach = options.some((word) => word.startsWith("--each-python"));
  if (isOnEach && (kind === "input" || kind === "stream" || kind === "interpreter"))
    throw usageError("--each-python needs a command or a file to run", "for example: py run --each-python pytest");
  if (command === "run" && !isOnEach && isSwitchedOn(host, "PYLAUNCH_NO_SYNC")) options.push("--no-sync");
  return launchPlanned(host, system, run);
}

/** The pip that `py -m pip` would run, but never that of a Python outside every environment. */
function pip(host: Host, system: System, args: string[]): Launch | undefined {
  const choice = chooseEnvironment(host, parseLaunch([], false).criteria);
  if (choice !== undefined) {
    if (choice.via === "conda" || findCommand(host, "pip", [dirname(choice.python)]) !== "")
      return launchWithConsent(host, system, choice, ["-m", "pip"].concat(args));
    if (choice.tracked !== "") return planned(host, system, "run", ["--no-sync", "pip"].concat(args));
    return planned(host, system, "run", ["--no-sync", "--venv", choice.environment, "pip"].concat(args));
  }
  if (helpFor(host, ["pip"].concat(args)) !== "") return subcommand(host, system, ["help", "pip"]);
  if (nearestProject(host, host.cwd) !== "" || isFile(host, join(host.cwd, "requirements.txt")))
    return planned(host, system, "run", ["pip"].concat(args));
  throw new PyError(
    "py pip works in a venv, and there is none here",
    "make one with `py venv`, or start a project with `py init`; for the pip of Python itself: py -m pip",
  );
}

function isSwitchedOn(host: Host, variable: string): boolean {
  return !["", "0", "false", "no", "off"].includes(host.variable(variable).toLowerCase());
}

function runsByDefault(host: Host, parsed: LaunchArguments): boolean {
  const setting = host.variable("PYLAUNCH_DEFAULT");
  if (setting === "" || setting === "exec") return false;
  if (setting !== "run") throw usageError(`PYLAUNCH_DEFAULT is "${setting}"`, "set it to run or exec");
  const { script } = parsed.criteria;
  return script !== "" && script === parsed.rest.at(0) && isFile(host, resolve(host.cwd, script));
}

function plain(host: Host, system: System, parsed: LaunchArguments): Launch | undefined {
  const { query, criteria } = parsed;
  if (query === "") {
    const choice = choose(host, criteria);
    host.trace(`rule ${choice.rule} chose ${choice.python}, from ${choice.source}`);
    const hint = process.stderr.isTTY === true ? launchAdvice(host, criteria.script, choice) : "";
    if (hint !== "") process.stderr.write(`hint: ${hint}\n`);
    return launchWithConsent(host, system, choice, parsed.rest);
  }
  if (query === "-h" || query === "--help") {
    const found = choiceIfAny(host, criteria);
    // Asking for help is no consent to run a repository's Python.
    const choice =
      found !== undefined && found.tracked !== "" ? choiceIfAny(host, { ...criteria, python: "3" }) : found;
    const next =
      choice === undefined ? "No Python would start here; `py why` says why." : `The help of ${choice.python}:`;
    process.stdout.write(`${overview()}\n${next}\n`);
    return choice === undefined ? undefined : plainLaunch(choice.python, ["-h"], []);
  }
  if (query === "--list-venvs") process.stdout.write(venvTable(host, criteria));
  else if (query === "--list" && !isWindows(host)) process.stdout.write(versionTable(host));
  else process.stdout.write(tagTable(host, criteria, query === "-0p" || query === "--list-paths"));
  return undefined;
}

/** A word that is neither an option nor a path, so that it can only be meant as a subcommand. */
function isBareWord(host: Host, word: string): boolean {
  if (word === "" || word.startsWith("-") || [".", "/", "\\"].some((sign) => word.includes(sign))) return false;
  return host.stat(resolve(host.cwd, word)).kind === "absent";
}

/** `py NAME` runs `py-NAME` from PATH. */
function foreignSubcommand(host: Host, name: string, rest: string[]): Launch | undefined {
  if (isRunnable(host, name)) return undefined;
  const program = findCommand(host, `py-${name}`, folderList(host, "PATH"));
  if (program === "") {
    // A word that has advice of its own is no slip.
    if (advice(name) !== "") return undefined;
    const meant = nearMiss(
      name,
      SUBCOMMANDS.map((command) => command.name),
    );
    if (meant === "") return undefined;
    throw usageError(`"${name}" is neither a subcommand nor a file`, `did you mean: py ${meant}`);
  }
  const choice = choiceIfAny(host, parseLaunch([], false).criteria);
  const launch = plainLaunch(program, [], rest);
  launch.settings.push({
    name: "PYLAUNCH_PYTHON",
    value: choice === undefined || choice.tracked !== "" ? "" : choice.python,
  });
  return launch;
}

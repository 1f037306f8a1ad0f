import { resolve } from "node:path";
import { hideCredentials, PyError, renderError, usageError } from "../base/error";
import { nearMiss } from "../base/suggest";
import { choose } from "../locate/choose";
import { findCommand, folderList, type Host, isFile, isWindows } from "../locate/host";
import { advice } from "./advice";
import { type LaunchArguments, parseLaunch } from "./arguments";
import { cachedOutput } from "./cached-output";
import { SUBCOMMANDS } from "./definitions";
import { overview } from "./help";
import { splitRun } from "./invocation";
import { type Launch, launchChoice, plainLaunch, type System } from "./launch";
import { choiceIfAny, tagTable, venvTable, versionTable } from "./listing";
import { launchPlanned } from "./replay";

export function main(host: Host, system: System, args: string[]): void {
  try {
    const launch = decide(host, system, args);
    if (launch === undefined) return;
    if (host.variable("PYLAUNCH_DEBUG") !== "") {
      host.trace(hideCredentials(`Executing ${[launch.program].concat(launch.args, launch.rest).join(" ")}`));
    }
    system.exec(launch);
  } catch (error) {
    if (!(error instanceof PyError)) throw error;
    process.stderr.write(renderError(error, process.stderr.isTTY === true && host.variable("NO_COLOR") === ""));
    system.exit(error.exitCode);
  }
}

/** The program to become; nothing if the request has been answered. */
function decide(host: Host, system: System, args: string[]): Launch | undefined {
  const first = args.at(0) ?? "";
  const second = args.at(1) ?? "";
  if (first === "run") return planned(host, system, "run", args.slice(1));
  if (first === "x") return planned(host, system, "x", args.slice(1));
  if (first === "tool" && second === "run") return planned(host, system, "x", args.slice(2));
  if (first === "exec" && second !== "-h" && second !== "--help") return plain(host, parseLaunch(args.slice(1), true));
  if (first === "__complete" || SUBCOMMANDS.some((command) => command.name === first)) {
    const answer = first === "list" ? cachedOutput(host, args) : "";
    if (answer === "") system.engine(args);
    else process.stdout.write(answer);
    return undefined;
  }
  const parsed = parseLaunch(args, false);
  const foreign = isBareWord(host, first) ? foreignSubcommand(host, first, args.slice(1)) : undefined;
  if (foreign !== undefined) return foreign;
  const word = parsed.rest.at(0) ?? "";
  // Python is about to say that there is no such file, which would not help.
  if (advice(word) !== "" && isBareWord(host, word)) process.stderr.write(`hint: ${advice(word)}\n`);
  return runsByDefault(host, parsed) ? planned(host, system, "run", args) : plain(host, parsed);
}

function planned(host: Host, system: System, command: "run" | "x", args: string[]): Launch | undefined {
  const run = splitRun(host, command, args);
  const { options } = run.invocation;
  if (!options.includes("-h") && !options.includes("--help")) return launchPlanned(host, system, run);
  system.engine(["help", command]);
  return undefined;
}

function runsByDefault(host: Host, parsed: LaunchArguments): boolean {
  const setting = host.variable("PYLAUNCH_DEFAULT");
  if (setting === "" || setting === "exec") return false;
  if (setting !== "run") throw usageError(`PYLAUNCH_DEFAULT is "${setting}"`, "set it to run or exec");
  const { script } = parsed.criteria;
  return script !== "" && script === parsed.rest.at(0) && isFile(host, resolve(host.cwd, script));
}

function plain(host: Host, parsed: LaunchArguments): Launch | undefined {
  const { query, criteria } = parsed;
  if (query === "") {
    const choice = choose(host, criteria);
    host.trace(`rule ${choice.rule} chose ${choice.python}, from ${choice.source}`);
    return launchChoice(host, choice, parsed.rest);
  }
  if (query === "-h" || query === "--help") {
    const choice = choiceIfAny(host, criteria);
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
  const program = findCommand(host, `py-${name}`, folderList(host, "PATH"));
  if (program === "") {
    const meant = nearMiss(
      name,
      SUBCOMMANDS.map((command) => command.name),
    );
    if (meant === "") return undefined;
    throw usageError(`"${name}" is neither a subcommand nor a file`, `did you mean: py ${meant}`);
  }
  const choice = choiceIfAny(host, parseLaunch([], false).criteria);
  const launch = plainLaunch(program, [], rest);
  launch.settings.push({ name: "PYLAUNCH_PYTHON", value: choice === undefined ? "" : choice.python });
  return launch;
}

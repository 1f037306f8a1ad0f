import { resolve } from "node:path";
import { PyError, usageError } from "../base/error";
import { parseLaunch } from "../front/arguments";
import { describeInterpreter, probe } from "../interpreters/probe";
import { type Choice, type Criteria, choose, SCRIPT_LIMIT } from "../locate/choose";
import { nearestVersionFile } from "../locate/defaults";
import { findCommand, folderList, type Host } from "../locate/host";
import { findInlineMetadata, inlineRequiresPython } from "../locate/inline-metadata";
import { isLauncher, prefixOf } from "../locate/installation";
import { nearPythons, onePerVersion } from "../locate/search";
import { parseShebang } from "../locate/shebang";
import { withoutStubs } from "../locate/sources";
import { foundVenvProblem, isVenv, venvsUpward } from "../locate/venv";
import type { Context } from "../system/context";
import { attempt } from "../system/node-host";
import { print } from "../system/reporter";
import { reportOnProject } from "./why-project";

const RULES = [
  "",
  "the command line names it",
  "an activated environment",
  "the nearest venv",
  "the script asks for it",
  "the nearest .python-version",
  "a default version is set",
  "the newest stable Python",
];

const section = (title: string, lines: string[]) =>
  lines.length === 0 ? "" : `\n${title}:\n${[...new Set(lines)].map((line) => `  ${line}\n`).join("")}`;

export async function why(context: Context, args: string[], isNative: boolean): Promise<void> {
  const { host } = context;
  if (args[0] === "run" || args[0] === "x")
    throw usageError("py why explains a plain launch", `to follow this one: PYLAUNCH_DEBUG=1 py ${args[0]} -v …`);
  const { criteria } = args[0] === "exec" ? parseLaunch(args.slice(1), true) : parseLaunch(args, false);
  const report = await reportOnProject(context, criteria.script);
  const project = section("For py run and py ready", report.facts) + section("Not honoured", report.unhonoured);
  const passed: string[] = [];
  const trace = (text: string) =>
    void (text.startsWith("passed over ") && passed.push(text.slice("passed over ".length)));
  let choice: Choice;
  try {
    choice = choose({ ...host, trace }, criteria);
  } catch (error) {
    if (error instanceof PyError)
      print(
        `No Python would start.\n${section("Passed over", passed)}${project}${section("Trouble", await trouble(host, undefined, isNative))}`,
      );
    throw error;
  }
  const interpreter = choice.tracked ? undefined : await probe(host, choice.python);
  const older = choice.rule === 7 ? onePerVersion(host, nearPythons(host, false, false, false)) : [];
  for (const { path } of older)
    if (path !== choice.python && !passed.some((line) => line.startsWith(path)))
      passed.push(`${path}: it is not the newest`);
  const facts = [
    `${[choice.python, ...choice.args].join(" ")}${interpreter ? `  (${describeInterpreter(interpreter)})` : ""}`,
    `Rule ${choice.rule}: ${RULES[choice.rule]}, decided by ${choice.source}`,
    ...(choice.environment ? [] : [`Found via: ${choice.via}`]),
    ...(choice.activate ? [`The venv ${choice.environment} is activated for the process`] : []),
  ];
  const problems = [
    ...(interpreter ? [] : [`${choice.python} did not answer as a Python`]),
    ...(await trouble(host, choice, isNative)),
  ];
  print(
    `${facts.join("\n")}\n${section("Passed over", [...outranked(host, criteria, choice), ...passed])}${project}${section("Trouble", problems)}`,
  );
}

/** What would have had a say, had an earlier rule not applied. */
function outranked(host: Host, criteria: Criteria, choice: Choice): string[] {
  const source = criteria.script === "" ? "" : host.read(resolve(host.cwd, criteria.script), SCRIPT_LIMIT);
  const variable = (name: string) => host.variable(name) && `${name} (${host.variable(name)})`;
  const claims: [rule: number, what: string | false | undefined][] = [
    [2, variable("VIRTUAL_ENV")],
    [2, variable("CONDA_PREFIX")],
    ...venvsUpward(host).map(({ marker }): [number, string] => [3, marker]),
    [4, inlineRequiresPython(findInlineMetadata(source).toml) && `requires-python in ${criteria.script}`],
    [4, !!parseShebang(source)?.version && `the shebang of ${criteria.script}`],
    [5, attempt(() => nearestVersionFile(host, host.cwd), "")],
    [6, variable("PY_PYTHON")],
  ];
  return claims.flatMap(([rule, what]) => {
    if (!what || what === choice.source || what.startsWith(`${choice.source} (`) || (rule > 3 && rule < choice.rule))
      return [];
    if (rule >= choice.rule) return `${what}: ${choice.source} comes first`;
    return `${what}: ${criteria.python ? "a version skips venvs" : criteria.noVenv ? "--no-venv skips it" : "conda's base does not count as activated"}`;
  });
}

async function trouble(host: Host, choice: Choice | undefined, isNative: boolean): Promise<string[]> {
  const found = [...(choice?.warnings ?? [])];
  for (const venv of venvsUpward(host)) {
    const problem = foundVenvProblem(host, venv);
    if (problem) found.push(`the venv ${venv.prefix} cannot be used: ${problem}`);
  }
  // Two venvs share one executable, so a venv is known by its folder.
  const identity = async (path: string) => {
    const executable = (await probe(host, path))?.executable ?? path;
    return host.real(isVenv(host, prefixOf(host, executable)) ? prefixOf(host, executable) : executable);
  };
  const folders = folderList(host, "PATH").filter((folder) => withoutStubs(host, folder).includes(folder));
  const name = ["python", "python3"].find((each) => findCommand(host, each, folders));
  const onPath = name && findCommand(host, name, folders);
  const isOther = choice && !choice.tracked && onPath && !isLauncher(host, onPath);
  if (isOther && (await identity(onPath)) !== (await identity(choice.python))) {
    const other = await probe(host, onPath);
    found.push(
      `\`${name}\` on PATH is a different interpreter: ${onPath}${other ? ` (${describeInterpreter(other)})` : ""}`,
    );
  }
  if (!isNative && host.platform !== "win32") {
    found.push(
      "the Node front is in use, which is slower to start; with a C compiler, installing py builds the native one",
    );
  }
  return found;
}

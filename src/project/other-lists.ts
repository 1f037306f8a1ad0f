// Lists of requirements that a project keeps outside its extras and groups: in files, and in task runners' environments.
import { join } from "node:path";
import { parseIni } from "../base/ini";
import { Table } from "../standards/toml";
import type { Context } from "../system/context";
import { once } from "../system/memo";
import { attempt } from "../system/node-host";
import { noxSessions } from "./formats/nox";

export interface OtherList {
  /** What it is called, which tells what it is for. */
  name: string;
  /** As in "the Hatch environment test". */
  label: string;
  /** The name of the file that it is in. */
  source: string;
  /** In a task runner's configuration, where it is less likely to be meant for use by hand. */
  isRunners: boolean;
  lines: string[];
  files: string[];
  extras: string[];
  groups: string[];
}

const EMPTY = { source: "", isRunners: true, lines: [], files: [], extras: [], groups: [] };
const FOLDERS = ["", "requirements", "tests", "test", "docs", "ci"];

/** A file that cannot be read offers nothing: none of these is needed to run the project. */
export function otherLists(context: Context, folder: string): OtherList[] {
  const read = (name: string) =>
    context.inputs.isFile(join(folder, name)) ? context.inputs.read(join(folder, name)) : "";
  const toml = (name: string) => Table.parse(read(name), name);
  const tools = once(() => toml("pyproject.toml").table("tool"));
  const plain = (name: string, label: string, lines: string[]) => [{ ...EMPTY, name, label, lines }];
  const readers: [source: string, read: () => OtherList[]][] = [
    ["", () => requirementFiles(context, folder)],
    ["pyproject.toml", () => hatchEnvironments(tools().table("hatch"))],
    ["hatch.toml", () => hatchEnvironments(toml("hatch.toml"))],
    ["pyproject.toml", () => plain("dev", "Rye's dev-dependencies", tools().table("rye").strings("dev-dependencies"))],
    ["setup.py or setup.cfg", () => plain("test", "tests_require", testsRequire(read("setup.py"), read("setup.cfg")))],
    ["tox.ini", () => toxIni(read("tox.ini"), folder)],
    ["setup.cfg", () => toxIni(read("setup.cfg"), folder)],
    ["pyproject.toml", () => toxTable(tools().table("tox"), folder)],
    ["tox.toml", () => toxTable(toml("tox.toml"), folder)],
    [
      "noxfile.py",
      () =>
        noxSessions(read("noxfile.py")).map(({ name, lines }) =>
          listOfLines(name, `the nox session "${name}"`, lines, folder),
        ),
    ],
  ];
  return readers.flatMap(([source, reader]) => attempt(reader, []).map((list) => ({ ...list, source })));
}

function requirementFiles({ host, inputs }: Context, folder: string): OtherList[] {
  for (const inner of FOLDERS) inputs.witnessShape("entries", `${join(folder, inner)}\n.txt`);
  return FOLDERS.flatMap((inner) =>
    host
      .list(join(folder, inner), "")
      .filter((name) => name.endsWith(".txt") && (inner === "requirements" || /requirements/i.test(name)))
      .sort()
      .map((name) => (inner ? `${inner}/${name}` : name))
      .map((path) => ({
        ...EMPTY,
        name: path.replace(/requirements|\.txt$/gi, "").replace(/^[-_./]+|[-_./]+$/g, ""),
        label: path,
        isRunners: false,
        files: [join(folder, path)],
      })),
  );
}

/** An environment takes what it does not set from its template, which is `default` unless it names another. */
function hatchEnvironments(hatch: Table): OtherList[] {
  const all = hatch.table("envs");
  return all.keys().map((name) => {
    const own = all.table(name);
    const isTest = name === "hatch-test";
    const template = own.boolean("detached") || isTest ? own : all.table(own.string("template") ?? "default");
    const list = (key: string) => (own.has(key) ? own : template).strings(key);
    return {
      ...EMPTY,
      name: isTest ? "test" : name === "default" ? "dev" : name,
      label: `the Hatch environment "${name}"`,
      // Hatch brings pytest and pytest-mock to its own test environment.
      lines: [
        ...(isTest && !own.has("dependencies") ? ["pytest", "pytest-mock"] : []),
        ...list("dependencies"),
        ...list("extra-dependencies"),
      ],
      extras: list("features"),
      groups: list("dependency-groups"),
    };
  });
}

/** setuptools no longer reports `tests_require`, so it is read as text: a list of literals, or a variable that holds one. */
function testsRequire(script: string, configuration: string): string[] {
  const code = script.replace(/(^|\s)#.*/gm, "");
  const variable = /\btests_require\s*=\s*(\w+)\s*[,)]/.exec(code)?.[1] ?? "tests_require";
  const list = new RegExp(`\\b${variable}\\s*=\\s*[[(]((?:[\\s,]|"[^"\\n]*"|'[^'\\n]*')*)[\\])]`).exec(code)?.[1] ?? "";
  const entry = parseIni(configuration).find(({ section, key }) => section === "options" && key === "tests_require");
  return [
    ...(list.match(/"[^"]*"|'[^']*'/g) ?? []).map((text) => text.slice(1, -1)),
    ...(entry?.value.split("\n") ?? []),
  ];
}

function toxIni(text: string, folder: string): OtherList[] {
  const entries = parseIni(text, "=").filter(({ section }) => section === "testenv");
  const list = (key: string) => entries.find((entry) => entry.key === key)?.value.split("\n") ?? [];
  return [toxEnvironment(list, folder)];
}

function toxTable(tox: Table, folder: string): OtherList[] {
  const list = (key: string) =>
    [tox.table("env_run_base").values[key]].flat().filter((each) => typeof each === "string");
  return [toxEnvironment(list, folder)];
}

/** The lines that hold in all of tox's environments: not those with a condition (`py38: x`) or a substitution. */
function toxEnvironment(list: (key: string) => string[], folder: string): OtherList {
  const plain = (key: string) =>
    list(key)
      .map((line) =>
        line
          .replace(/\{(toxinidir|tox_root)\}/g, ".")
          .replace(/\s#.*/, "")
          .trim(),
      )
      .filter((line) => line !== "" && !/[{}]|^[\w.!,-]+\s*:\s/.test(line));
  const names = (key: string) => plain(key).flatMap((line) => line.split(/\s*,\s*/));
  const deps = listOfLines("test", "tox's test environment", plain("deps"), folder);
  return { ...deps, extras: [...deps.extras, ...names("extras")], groups: names("dependency_groups") };
}

/** The project itself, as in `-e .[test]`. */
const OWN_FOLDER = /^(?:-e\s*)?\.\/?(?:\[(.*)\])?$/;

/** `lines` are as in a requirements file. Of its options, only `-r` counts. */
function listOfLines(name: string, label: string, lines: string[], folder: string): OtherList {
  return {
    ...EMPTY,
    name,
    label,
    lines: lines.filter((line) => !line.startsWith("-") && !OWN_FOLDER.test(line)),
    files: lines.flatMap((line) => (line.startsWith("-r") ? join(folder, line.replace(/^-r\s*|"/g, "")) : [])),
    extras: lines.flatMap((line) => OWN_FOLDER.exec(line)?.[1]?.match(/[\w.-]+/g) ?? []),
  };
}

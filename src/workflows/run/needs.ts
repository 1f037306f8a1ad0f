// What a run needs besides what is declared: the imports of its script, module, tests or notebooks, and its commands.
import { dirname, join, resolve } from "node:path";
import type { Invocation } from "../../front/invocation";
import { outsideImports } from "../../front/script-imports";
import type { Situation } from "../../front/situation";
import { folderList, isFile, upward } from "../../locate/host";
import { testFilesIn } from "../../project/test-files";
import { runsTests } from "../../selection/commands";
import type { Program } from "../../selection/imports/needed";
import type { Context } from "../../system/context";
import { attempt } from "../../system/node-host";
import { type Project, testFolder } from "../venv/project";
import type { Install } from "./notebook-installs";

export interface Needs {
  /** What an answer is remembered for. */
  subject: string;
  /** Who imports, with the verb: "blur.py imports", "the tests import". */
  importer: string;
  program: Program;
  /** The program is many, such as tests, and the others can run where one cannot. */
  isCollection?: boolean;
  /** Commands or modules that it starts. */
  commands?: string[];
  /** The first of those was given after `-m`. */
  isModule?: boolean;
  /** What the code would install by itself, as a notebook does with `%pip install`. */
  installs?: { by: string; list(): Promise<Install[]> };
}

const NOTEBOOK_COMMANDS = /^(jupyter(-.*)?|voila)$/;
const MOST_NOTEBOOKS = 200;

/** Nothing where there is nothing to guess, as for a script that has a metadata block. */
export async function needsOfRun(
  context: Context,
  { kind, target, commands }: Invocation,
  { code, script }: Situation,
  project: Project,
): Promise<Needs | undefined> {
  const { host } = context;
  if (project.kind === "script") return undefined;
  if (outsideImports(code) !== "") {
    const subject = kind === "input" ? join(host.cwd, "-") : kind === "url" ? target : host.real(script);
    const folder = kind === "input" ? host.cwd : dirname(host.real(script));
    const program = { code, folders: [folder, ...sourceFolders(context, project)] };
    return { subject, importer: `${kind === "input" ? "the script" : target} imports`, program };
  }
  if (commands.length === 0) return undefined;

  const folder = project.kind === "none" ? host.cwd : testFolder(project);
  const known = {
    subject: `${folder}\n${commands.join(" ")}`,
    commands,
    isModule: kind === "module" || /^(python|pypy)/.test(target),
  };
  if (runsTests(commands) || commands.includes("unittest")) {
    if (project.kind === "none") context.inputs.witness("cwd");
    const program = testsIn(context, folder, sourceFolders(context, project));
    return { ...known, importer: "the tests import", program, isCollection: true };
  }
  if (commands.some((command) => NOTEBOOK_COMMANDS.test(command)))
    return { ...known, importer: "the notebooks import", program: await notebooksIn(context), isCollection: true };
  const modules = kind === "module" ? [target, ...commands.slice(1)] : commands;
  const program = { modules, folders: [host.cwd, ...sourceFolders(context, project)] };
  return { ...known, importer: "the command imports", program };
}

/** `more` are further folders of the project's own modules. */
export function testsIn(context: Context, folder: string, more: string[] = []): Program {
  const files = testFilesIn(context.host, folder, context.inputs);
  return { files, folders: [...importRoots(context, files), folder, join(folder, "src"), ...more] };
}

/** Where a program's own modules are, besides its folder. */
export function sourceFolders({ host, inputs }: Context, project: Project): string[] {
  inputs.variable("PYTHONPATH");
  const own = project.kind === "project" ? [testFolder(project), join(testFolder(project), "src")] : [];
  return [...folderList(host, "PYTHONPATH"), ...own];
}

/** The folders that pytest puts on the path for some files: for each, the nearest that is no package. */
export function importRoots({ host }: Context, files: string[]): string[] {
  const rootOf = (folder: string) => upward(folder).find((each) => !isFile(host, join(each, "__init__.py"))) ?? [];
  return [...new Set([...new Set(files.map((file) => dirname(file)))].flatMap(rootOf))];
}

/** Those in the working folder and directly below it. One that cannot be read is Jupyter's to report. */
async function notebooksIn({ host, inputs }: Context): Promise<Program> {
  const { parseNotebook } = await import("../../project/formats/notebook");
  inputs.witness("cwd");
  inputs.witnessShape("modules", host.cwd);
  const below = host
    .list(host.cwd, "")
    .filter((name) => !name.includes(".") && host.stat(resolve(host.cwd, name)).kind === "folder");
  const files = [".", ...below].flatMap((name) => {
    const folder = resolve(host.cwd, name);
    const names = inputs.witnessShape("entries", `${folder}\n.ipynb`);
    return names === "" ? [] : names.split("/").map((each) => join(folder, each));
  });
  const cells = files
    .slice(0, MOST_NOTEBOOKS)
    .flatMap((file) => attempt(() => parseNotebook(inputs.read(file), file).cells, []));
  const folders = [...new Set([host.cwd, ...files.map((file) => dirname(file))])];
  return { code: cells.map(({ python }) => python).join("\n"), folders };
}

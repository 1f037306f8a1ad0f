// Reads a pyproject.toml.
import { dirname, join } from "node:path";
import { within } from "../base/within";
import { rangeRequest } from "../locate/request";
import { parseRequirementIn } from "../requirements/parse";
import { expandGroups } from "../standards/dependency-groups";
import type { Name } from "../standards/name";
import { statedMetadata } from "../standards/pyproject";
import type { Requirement } from "../standards/requirement";
import { Table } from "../standards/toml";
import type { Context } from "../system/context";
import type { Declaration, DeclaredPackage } from "./declaration";
import { readRules, readTasks, readToolTable, withoutTasks } from "./tool-table";

type Parse = (text: string) => Requirement;

export function readProject(context: Context, file: string, text = context.inputs.read(file)): Declaration {
  const folder = dirname(file);
  const document = Table.parse(text, file);
  const parse: Parse = (requirement) => parseRequirementIn(context.host, requirement, folder);
  return {
    file,
    folder,
    groups: readGroups(document, parse),
    package: readPackage(context, document, parse),
    dependencies: [],
    ...readRules(document, parse),
    requiresPython: rangeRequest(document.table("project").string("requires-python") ?? "", file).text,
    settings: readToolTable(context, document, () => folder),
    toolTable: withoutTasks(document),
    manager: undefined,
    files: [file],
    unhonoured: [],
    tasks: new Map([
      ...readTasks(document.table("tool").table("pdm").table("scripts"), "pdm"),
      ...readTasks(document.table("tool").table("pylaunch").table("tasks"), "pylaunch"),
    ]),
    workspace: undefined,
  };
}

/** The project that a folder declares, in whichever files. */
export function readProjectIn(context: Context, folder: string): Declaration | undefined {
  const file = join(folder, "pyproject.toml");
  return context.inputs.isFile(file) ? readProject(context, file) : undefined;
}

function readGroups(document: Table, parse: Parse): Map<Name, Requirement[]> {
  const { file } = document;
  const written = within(file, () => expandGroups(document.table("dependency-groups").values));
  return new Map(
    [...written].map(([name, texts]) => [name, within(`${file}: the group "${name}"`, () => texts.map(parse))]),
  );
}

function readPackage(context: Context, document: Table, parse: Parse): DeclaredPackage | undefined {
  const isPackageMode = document.table("tool").table("poetry").boolean("package-mode") !== false;
  const hasBackend = document.has("build-system") && isPackageMode;
  if (!document.has("project") && !hasBackend && !hasSetupFiles(context, dirname(document.file))) return undefined;
  return {
    metadata: statedMetadata(document, parse, false),
    isInstalled: hasBackend || (isPackageMode && !document.has("project")),
  };
}

function hasSetupFiles({ host, inputs }: Context, folder: string): boolean {
  return (
    inputs.isFile(join(folder, "setup.py")) ||
    /^\[(metadata|options)\]/m.test(host.read(join(folder, "setup.cfg"), 1 << 20))
  );
}

// The standard tables of a pyproject.toml: [project], [dependency-groups] and [build-system].

import { join } from "node:path";
import { nearMiss } from "../../base/suggest";
import { within } from "../../base/within";
import { isSetupFile } from "../../locate/project-file";
import { rangeRequest } from "../../locate/request";
import { expandGroups } from "../../standards/dependency-groups";
import { type Name, normalizeName } from "../../standards/name";
import { statedMetadata } from "../../standards/pyproject";
import type { Requirement } from "../../standards/requirement";
import { Table } from "../../standards/toml";
import type { Context } from "../../system/context";
import { type Declaration, emptyDeclaration } from "../declaration";
import type { Reading } from "../reading";

const PROJECT_KEYS = [
  ...["name", "version", "description", "readme", "requires-python", "license", "license-files", "authors"],
  ...["maintainers", "keywords", "classifiers", "urls", "scripts", "gui-scripts", "entry-points", "dependencies"],
  ...["optional-dependencies", "import-names", "import-namespaces", "dynamic"],
];

/** Stands in for the name of an application that has none. */
export const NAMELESS = "this-project";

/** The keys that a slip in changes what is installed. */
const NEEDED_KEYS = ["requires-python", "dependencies", "optional-dependencies", "dynamic", "scripts"];

const TOP_KEYS = ["project", "dependency-groups", "build-system", "tool"];

export function readStandardTables(reading: Reading, document: Table): Declaration {
  const { file } = document;
  const project = document.table("project");
  warnOfSlips(reading, document);
  const hasBackend = document.has("build-system");
  const hasProject = document.has("project");
  const isNamed = !!project.string("name");
  if (hasProject && !isNamed && !mayBeNameless(reading, document)) project.fail("name", "is missing");
  const metadata = statedMetadata(isNamed ? document : withName(document, NAMELESS), reading.requirement, false);
  return {
    ...emptyDeclaration(file, reading.folder()),
    name: isNamed ? normalizeName(project.string("name") ?? "") : undefined,
    requiresPython: rangeRequest(project.string("requires-python") ?? "", file).text,
    groups: reading.options.isDependency ? new Map() : readGroups(reading, document),
    package: hasProject || hasBackend ? { metadata, isInstalled: hasBackend && (isNamed || !hasProject) } : undefined,
    commands: [...project.table("scripts").keys(), ...project.table("gui-scripts").keys()],
  };
}

/** Whether the folder is a project by standard files alone (a workspace's are its members'), whatever other tools add. */
export function isStandardProject({ host, inputs }: Context, folder: string): boolean {
  const file = join(folder, "pyproject.toml");
  if (inputs.isFile(join(folder, "pylock.toml"))) return true;
  if (!inputs.isFile(file)) return false;
  const document = Table.parse(inputs.read(file), file);
  const isPackageMode = document.table("tool").table("poetry").boolean("package-mode") !== false;
  const hasSetupFile = () =>
    ["setup.py", "setup.cfg"].some((name) => inputs.isFile(join(folder, name)) && isSetupFile(host, folder, name));
  return (
    document.has("project") ||
    document.has("dependency-groups") ||
    document.table("tool").table("uv").has("workspace") ||
    (document.has("build-system") && isPackageMode) ||
    hasSetupFile()
  );
}

/** The standard demands a name, but an application made with Poetry or PDM can do without. */
function mayBeNameless(reading: Reading, document: Table): boolean {
  return ["poetry", "pdm"].some((tool) => document.table("tool").has(tool) || reading.has(`${tool}.lock`));
}

/** The document with a name in its [project] table, if it has one. */
function withName(document: Table, name: string): Table {
  const { version, ...project } = document.table("project").values;
  const named = { ...project, name, ...(version ? { version } : {}) };
  return document.has("project") ? new Table({ project: named }, document.file) : document;
}

function readGroups(reading: Reading, document: Table): Map<Name, Requirement[]> {
  const { file } = document;
  const written = within(file, () => expandGroups(document.table("dependency-groups").values));
  return new Map(
    [...written].map(([name, texts]) => [name, within(`${file}: the group "${name}"`, () => texts.map(reading.line))]),
  );
}

/** A misspelt key would otherwise mean "no dependencies", or "any Python", without a word. */
function warnOfSlips(reading: Reading, document: Table): void {
  const check = (table: Table, known: string[], needed: string[], place: string) => {
    for (const key of table.keys().filter((each) => !known.includes(each))) {
      const meant = meantKey(key, known);
      if (needed.includes(meant))
        reading.cannotHonour(`${document.file}: "${key}" means nothing ${place}; did you mean "${meant}"?`);
    }
  };
  check(document.table("project"), PROJECT_KEYS, NEEDED_KEYS, "in [project]");
  check(document, TOP_KEYS, TOP_KEYS, "at the top of the file");
  for (const key of ["dependencies", "requires-python"].filter((each) => document.has(each)))
    reading.cannotHonour(`${document.file}: "${key}" means nothing at the top of the file; it belongs in [project]`);
}

const OTHER_NAMES: Record<string, string> = {
  "python-requires": "requires-python",
  python: "requires-python",
  "install-requires": "dependencies",
  requirements: "dependencies",
  requires: "dependencies",
  "extras-require": "optional-dependencies",
  extras: "optional-dependencies",
  "dev-dependencies": "dependency-groups",
};

/** The known key that another is a slip for, or another tool's word for; "" if there is none. */
export function meantKey(key: string, known: string[]): string {
  const dashed = key.toLowerCase().replaceAll("_", "-");
  const other = Object.hasOwn(OTHER_NAMES, dashed) ? OTHER_NAMES[dashed] : undefined;
  return other && known.includes(other) ? other : nearMiss(dashed, known);
}

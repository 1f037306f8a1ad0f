// One folder's files, each given to the reader of its format.
import { join } from "node:path";
import { Table } from "../standards/toml";
import { type Declaration, emptyDeclaration, type Manager } from "./declaration";
import { withPdm } from "./formats/pdm";
import { withPipfile } from "./formats/pipenv";
import { withPoetry } from "./formats/poetry";
import { setupFiles, withSetupFiles } from "./formats/setuptools";
import { readStandardTables } from "./formats/standard";
import {
  NO_WORKSPACE,
  noteUnusedUvFile,
  type UvScope,
  uvConfiguration,
  uvScope,
  withUvProject,
  withUvSettings,
} from "./formats/uv";
import type { Reading } from "./reading";
import { readTasks, withToolTable } from "./tool-table";

/** The keys by which a tool's table declares a project, rather than just configuring a build backend. */
const DECLARING_KEYS = {
  uv: ["sources", "index", "workspace", "dev-dependencies"],
  poetry: ["name", "dependencies", "dev-dependencies", "group", "source", "package-mode"],
  pdm: ["source", "dev-dependencies", "resolution", "distribution", "package-type", "workspace"],
};
const TOOLS = ["uv", "poetry", "pdm"] as const;

export interface UvPart {
  scope: UvScope;
  /** Only the root of a workspace has settings. */
  isRoot: boolean;
}

/** A folder with a pyproject.toml, whose content is `document`. */
export function readPyproject(reading: Reading, document: Table, uv: UvPart): Declaration {
  const tools = document.table("tool");
  const inUse = toolsInUse(reading, document, uv.isRoot && !reading.options.isDependency);
  let declared = readStandardTables(reading, document);
  if (inUse.includes("poetry")) declared = withPoetry(reading, document, declared);
  if (inUse.includes("pdm")) declared = withPdm(reading, document, declared);
  if (inUse[0] === "uv") declared = { ...declared, defaultGroups: undefined };
  // Where Poetry or PDM rules, a table for uv is a second way to say the same.
  if (inUse.length === 0 || inUse.includes("uv") || !uv.isRoot)
    declared = withUv(reading, tools.table("uv"), declared, uv);
  const hasPipfile = uv.isRoot && inUse.length === 0 && !reading.options.isDependency && reading.has("Pipfile");
  if (hasPipfile) declared = withPipfile(reading, reading.document(join(reading.folder(), "Pipfile")), declared);
  if (!declared.package?.metadata && (declared.package || !hasPipfile)) {
    const files = reading.has("setup.py") || reading.has("setup.cfg") ? setupFiles(reading) : [];
    if (files.length > 0) declared = withSetupFiles(reading, files, declared);
  }
  const tasks = new Map([...readTasks(tools.table("pdm").table("scripts"), "pdm"), ...declared.tasks]);
  const manager: Manager | undefined = hasPipfile ? "pipenv" : inUse[0];
  const hasOwnTables = !!manager && manager !== "uv";
  return withToolTable(reading, document, { ...declared, manager, hasOwnTables, tasks });
}

/** A folder without a pyproject.toml; nothing if it is no project. */
export function readOlderFiles(reading: Reading): Declaration | undefined {
  const folder = reading.folder();
  const pipfile = join(folder, "Pipfile");
  if (reading.has("Pipfile")) {
    noteUnusedUvFile(reading, pipfile);
    return {
      ...withPipfile(reading, reading.document(pipfile), emptyDeclaration(pipfile, folder)),
      manager: "pipenv",
      hasOwnTables: true,
    };
  }
  const files = setupFiles(reading);
  if (!files[0]) return undefined;
  const declared = withSetupFiles(reading, files, emptyDeclaration(files[0], folder));
  const none = new Table({}, files[0]);
  return withUv(reading, none, declared, { scope: uvScope(reading, none, NO_WORKSPACE), isRoot: true });
}

/** The tools whose tables count, the ruling one first. A lock tells which of several tables is the one in use. */
function toolsInUse(reading: Reading, document: Table, hasOwnLock: boolean): (typeof TOOLS)[number][] {
  const tools = document.table("tool");
  const declaring = TOOLS.filter((tool) => DECLARING_KEYS[tool].some((key) => tools.table(tool).has(key)));
  const locking = TOOLS.filter((tool) => hasOwnLock && reading.has(`${tool}.lock`));
  const ruling = locking.find((tool) => declaring.includes(tool));
  const isStandard = document.has("project") || document.has("dependency-groups");
  if (!ruling) return [...new Set([...locking.slice(0, isStandard ? 1 : 0), ...declaring])];
  const isPoetryNeeded = ruling !== "poetry" && declaring.includes("poetry") && !document.has("project");
  return isPoetryNeeded ? [ruling, "poetry"] : [ruling];
}

function withUv(reading: Reading, table: Table, declared: Declaration, { scope, isRoot }: UvPart): Declaration {
  const project = withUvProject(reading, table, declared, scope);
  if (!isRoot || reading.options.isDependency) return project;
  const isLocked = reading.has("uv.lock") && !reading.has("pylock.toml");
  return withUvSettings(reading, table, project, { scope, configuration: uvConfiguration(reading, table), isLocked });
}

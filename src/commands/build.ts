import { readFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { PyError } from "../base/error";
import { Backend, type Product } from "../build/backend";
import { unpackSource } from "../build/source-tree";
import { type Layout, layoutOf } from "../environment/layout";
import { confirmTracked } from "../interpreters/consent";
import { obtainPython } from "../interpreters/obtain";
import type { Interpreter } from "../interpreters/probe";
import { chooseEnvironment } from "../locate/choose";
import { nearestVersionFile } from "../locate/defaults";
import { isFile } from "../locate/host";
import { prefixOf } from "../locate/installation";
import { nearestFile } from "../locate/trust";
import { declaredMetadata, readProject, readProjectIn } from "../project/project";
import { backendSettings } from "../requirements/build-settings";
import { mergeSettings } from "../requirements/settings";
import type { SelectionFlags } from "../selection/flags";
import { namedMembers } from "../selection/members";
import { normalizeName } from "../standards/name";
import type { Context } from "../system/context";
import { writeAtomically } from "../system/files";
import { print } from "../system/reporter";
import { openSession } from "../workflows/session";
import type { Run } from "./command";
import { projectFolder, requestFrom } from "./environment-options";
import type { Flags } from "./parse";

export const build: Run = async (context, [named], flags) => {
  const folder = named ? resolve(context.host.cwd, named) : projectToBuild(context, flags);
  const { root, folders } = chosenProjects(context, folder, requestFrom(context.host, flags).selection);
  for (const each of folders) await buildProject(context, each, flags, (file) => print(`${file}\n`), root);
};

/** The members that the flags name, whose files all go to the root's `dist`; without those flags, the folder's project. */
function chosenProjects(context: Context, folder: string, flags: SelectionFlags): { root: string; folders: string[] } {
  const declaration = flags.allPackages || flags.packages.length > 0 ? readProjectIn(context, folder) : undefined;
  const named = declaration ? namedMembers(declaration, flags) : [];
  if (!declaration?.workspace) return { root: folder, folders: [folder] };
  const members = declaration.workspace.members.filter(({ name, package: own }) =>
    flags.allPackages ? own.isInstalled : named.includes(name),
  );
  if (members.length === 0)
    throw new PyError(
      `no member of the workspace of ${declaration.file} is a package`,
      "give one a [build-system] table, or name it with --package",
    );
  return { root: declaration.folder, folders: members.map((member) => member.folder) };
}

export function projectToBuild({ host }: Context, flags: Flags): string {
  const start = projectFolder(host, flags);
  const found = nearestFile(host, start, ["pyproject.toml", "setup.py"]);
  if (found === "") throw new PyError(`there is no pyproject.toml in ${start} or above`);
  return dirname(found);
}

/** Returns the files that it made. */
export async function buildProject(
  context: Context,
  folder: string,
  flags: Flags,
  onBuilt: (file: string) => void,
  root = folder,
): Promise<string[]> {
  const { host } = context;
  const options = requestFrom(host, flags);
  const file = join(folder, "pyproject.toml");
  const project = isFile(host, file) ? readProject(context, file) : undefined;
  const settings = mergeSettings(options.settings, project?.settings ?? {});
  const criteria = {
    python: options.python,
    requiresPython: project?.requiresPython ?? "",
    versionFile: nearestVersionFile(host, folder),
    asOf: settings.asOf,
  };
  const session = await openSession(context, settings, await obtainPython(context, criteria, settings.offline));
  const output = flags.isOn("outDir") ? resolve(host.cwd, flags.text("outDir")) : join(root, "dist");
  const given = backendSettings(
    settings,
    declaredMetadata(context, folder, true)?.name ?? normalizeName(basename(folder)),
  );
  const provide = given.isIsolated
    ? session.distributions.fetching.buildEnvironments(folder)
    : () => ownEnvironment(context, options.venv, folder, session.interpreter);

  const fallbackDates = settings.asOf === undefined ? [] : [settings.asOf];
  const make = async (source: string, product: Product) => {
    const job = { folder: source, product, label: basename(folder), isTraced: true, fallbackDates, ...given };
    const built = await new Backend(context, job, provide).build();
    const target = join(output, basename(built));
    writeAtomically(target, readFileSync(built));
    onBuilt(target);
    return target;
  };
  const wantsBoth = flags.isOn("sdist") === flags.isOn("wheel");
  const sdist = wantsBoth || flags.isOn("sdist") ? await make(folder, "sdist") : undefined;
  // A wheel made from the sdist shows that the sdist is complete.
  const source =
    sdist && wantsBoth ? await unpackSource(context, sdist, basename(sdist), session.interpreter.executable) : folder;
  const wheel = wantsBoth || flags.isOn("wheel") ? await make(source, "wheel") : undefined;
  return [sdist, wheel].filter((made) => made !== undefined);
}

/** The venv that a launch in the project would use, else the Python itself. */
async function ownEnvironment(context: Context, venv: string, folder: string, base: Interpreter): Promise<Layout> {
  const { host } = context;
  const choice = chooseEnvironment(venv ? host : { ...host, cwd: folder }, {
    venv,
    python: "",
    noVenv: false,
    script: "",
  });
  confirmTracked(context, choice?.tracked ?? "");
  const python = choice?.python ?? base.executable;
  return { ...layoutOf(host, prefixOf(host, python), base), python };
}

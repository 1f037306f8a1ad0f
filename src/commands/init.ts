import { basename, dirname, join, relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { PyError, usageError } from "../base/error";
import { obtainPython } from "../interpreters/obtain";
import { nearestVersionFile } from "../locate/defaults";
import type { Host } from "../locate/host";
import { nearestProject } from "../locate/project-file";
import { parseRequest } from "../locate/request";
import { foundVenvProblem, venvSettings, venvsIn, venvVersion } from "../locate/venv";
import { MAIN } from "../project/edit/dependency-file";
import { PendingFiles } from "../project/edit/pending-files";
import { blockOf, withBlockText, withEmptyBlock } from "../project/edit/script-block";
import { mainProgram, metadataOf, projectFiles } from "../project/edit/templates";
import { workspaceRootOf } from "../project/workspace";
import { mergeSettings } from "../requirements/settings";
import type { Manifest } from "../resolution/manifest";
import { resolverOf } from "../resolution/resolve-pins";
import { isValidName, normalizeName } from "../standards/name";
import type { Requirement } from "../standards/requirement";
import type { Context } from "../system/context";
import { removeFile } from "../system/files";
import { plural } from "../system/reporter";
import { addTo, settingsToTakeOver } from "../workflows/edit/add";
import { Edit } from "../workflows/edit/edit";
import { type EditContext, targetOfProject } from "../workflows/edit/edit-target";
import { readToTakeOver } from "../workflows/graph/requested";
import { olderPythonFor } from "../workflows/older-python";
import type { EnvironmentOptions } from "../workflows/options";
import { openSession } from "../workflows/session";
import type { Run } from "./command";
import { environmentOptions } from "./environment-options";
import type { Flags } from "./parse";

export const init: Run = async (outer, [named], flags) => {
  const { host } = outer;
  const context = { ...outer, inputs: new PendingFiles(host) };
  const options = { ...environmentOptions(host, flags), noSync: true };
  if (!flags.isOn("script")) return initProject(context, { ...options, folder: resolve(host.cwd, named ?? "") }, flags);
  if (named || flags.isOn("lib") || flags.isOn("name")) throw usageError("--script takes no folder, --lib or --name");
  return initScript(context, options, flags.text("script"));
};

/** The Python that a new environment with these requirements would get, as `3.12`. */
async function minorVersion(
  context: Context,
  { python, settings }: EnvironmentOptions,
  folder: string,
  manifest?: Manifest,
): Promise<string> {
  const criteria = { python, requiresPython: "", versionFile: nearestVersionFile(context.host, folder) };
  const usual = await obtainPython(context, criteria, settings.offline);
  const older = manifest?.requirements.length
    ? await olderPythonFor(await openSession(context, settings, usual), criteria, resolverOf(manifest))
    : undefined;
  if (older) context.ui.note(older.message);
  return (older?.interpreter ?? usual).markers.python_version;
}

/** A venv that is there must go on serving. */
function versionOfVenv(host: Host, folder: string): string {
  const venv = venvsIn(host, folder, true).find((each) => foundVenvProblem(host, each) === "");
  return venv ? venvVersion(venvSettings(host, venv.prefix)).split(".").slice(0, 2).join(".") : "";
}

async function initScript(context: EditContext, options: EnvironmentOptions, named: string): Promise<void> {
  const { host, inputs, ui } = context;
  const path = resolve(host.cwd, named);
  const isNew = host.stat(path).kind === "absent";
  const text = isNew ? mainProgram(basename(path)) : inputs.open(path);
  const { line, warnings } = blockOf(text);
  if (line > 0 || warnings.length > 0)
    throw new PyError(`${named} has a metadata block already`, `to add to it: py add --script ${named} NAME`);
  inputs.set(path, withBlockText(withEmptyBlock(text), metadataOf(await minorVersion(context, options, host.cwd))));
  await inputs.commit(async () => {});
  ui.note(
    `${isNew ? "Created" : "Added a metadata block to"} ${named}; \`py add --script ${named} NAME\` adds a dependency`,
  );
}

function requireNoProject(host: Host, folder: string): void {
  if (!["absent", "folder"].includes(host.stat(folder).kind))
    throw new PyError(`${folder} is a file`, `for a script: py init --script ${basename(folder)}`);
  const found = nearestProject(host, folder);
  if (found && dirname(found) === folder)
    throw new PyError(`${found} exists already, and is left as it is`, "`py add NAME` adds a dependency to a project");
}

/** A project cannot have the name of one of its dependencies, as a folder called `flask` might. */
function projectName(folder: string, flags: Flags, requirements: Requirement[]): string {
  const given = flags.text("name");
  if (given && !isValidName(given)) throw usageError(`"${given}" is not a valid name for a project`);
  const words = basename(folder)
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .match(/[a-z0-9]+/gi) ?? ["app"];
  const name = normalizeName(given || words.join("-"));
  return !given && requirements.some((each) => each.name === name) ? `${name}-app` : name;
}

async function initProject(context: EditContext, given: EnvironmentOptions, flags: Flags): Promise<void> {
  const { host, inputs, ui } = context;
  const { folder } = given;
  if (/\.pyw?$/.test(folder) && host.stat(folder).kind === "absent")
    throw usageError(
      `${basename(folder)} would be the project's folder`,
      `for a script: py init --script ${basename(folder)}`,
    );
  requireNoProject(host, folder);
  const old = [join(folder, "requirements.txt")].filter((path) => inputs.isFile(path));
  const listed = await readToTakeOver(context, old, folder, given.settings.offline);
  const requirements = listed.requirements.filter(
    ({ url }) => !url?.startsWith("file:") || fileURLToPath(url) !== folder,
  );
  const name = projectName(folder, flags, requirements);
  const options = { ...given, settings: mergeSettings(given.settings, settingsToTakeOver(listed)) };
  const manifest = { requirements, constraints: listed.constraints };
  const python =
    (!given.python && versionOfVenv(host, folder)) || (await minorVersion(context, options, folder, manifest));

  const files = projectFiles({ name, python, isLibrary: flags.isOn("lib") });
  // A lower bound alone would let a newer Python make the venv.
  if (given.python)
    files[".python-version"] = `${parseRequest(given.python)?.range.length === 0 ? given.python : python}\n`;
  if (old.length > 0 || host.list(folder, "").some((each) => each.endsWith(".py"))) delete files["main.py"];
  const written = Object.entries(files).filter(([path]) => host.linkOwner(join(folder, path)) < 0);
  for (const [path, text] of written) inputs.set(join(folder, path), text);

  const target = targetOfProject(context, options, join(folder, "pyproject.toml"), folder);
  const lockFile = join(folder, "pylock.toml");
  const edit = await Edit.begin(context, target, options, lockFile);
  edit.record(options.settings);
  const requested = requirements.map((requirement) => ({ requirement }));
  await addTo(edit, { file: target.file, lists: [MAIN], requested, constraints: listed.constraints });
  await edit.finish();
  const place = folder === host.cwd ? "" : ` in ${relative(host.cwd, folder)}`;
  // A workspace finds its members on disk, so that this is one shows only now.
  const root = dirname(workspaceRootOf(context, folder) ?? lockFile);
  if (root !== folder) removeFile(lockFile);
  const paths = [...written.map(([path]) => path), ...(root === folder ? ["pylock.toml"] : [])];
  ui.note(`Created ${name}${place}: ${paths.join(", ")}`);
  if (root !== folder) ui.note(`It is a member of the workspace in ${root}, and shares its lock`);
  if (old.length > 0)
    ui.note(`Took over ${plural(requirements.length, "requirement")} from requirements.txt, which py no longer reads`);
}

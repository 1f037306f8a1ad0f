import { basename, dirname, join, relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { PyError, usageError } from "../base/error";
import { EMPTY_VENV } from "../distributions/venv-contents";
import { describeInterpreter } from "../interpreters/probe";
import { CONDA_FILES } from "../locate/conda-file";
import { nearestVersionFile } from "../locate/defaults";
import type { Host } from "../locate/host";
import { nearestProject } from "../locate/project-file";
import { parseRequest } from "../locate/request";
import { foundVenvProblem, venvSettings, venvsIn, venvVersion } from "../locate/venv";
import { findLock } from "../lock/formats/find";
import { isOurs } from "../lock/pins";
import { MAIN } from "../project/edit/dependency-file";
import { PendingFiles } from "../project/edit/pending-files";
import { blockOf, withBlockText, withEmptyBlock } from "../project/edit/script-block";
import { mainProgram, metadataOf, projectFiles } from "../project/edit/templates";
import { readProject } from "../project/project";
import { mergeSettings } from "../requirements/settings";
import type { Manifest } from "../resolution/manifest";
import { resolvePins } from "../resolution/resolve-pins";
import { enumerate } from "../resolver/explain";
import { isValidName, normalizeName } from "../standards/name";
import type { Pylock } from "../standards/pylock";
import type { Requirement } from "../standards/requirement";
import { Table } from "../standards/toml";
import type { Context } from "../system/context";
import { undefinedOnError } from "../system/errors";
import { attempt } from "../system/node-host";
import { plural, SilentReporter } from "../system/reporter";
import { addTo, settingsToTakeOver } from "../workflows/edit/add";
import { Edit } from "../workflows/edit/edit";
import { type EditContext, findEditTarget, refuseNotebook } from "../workflows/edit/edit-target";
import { enclosingRoot, NEW_MEMBERS, settle } from "../workflows/edit/membership";
import { offerUndeclared } from "../workflows/edit/undeclared";
import { readToTakeOver } from "../workflows/graph/requested";
import type { Session } from "../workflows/session";
import { onFittingPython, pythonsFor } from "../workflows/venv/choose-python";
import { readFolder } from "../workflows/venv/discover";
import type { Request } from "../workflows/venv/request";
import type { Run } from "./command";
import { requestFrom } from "./environment-options";
import type { Flags } from "./parse";

export const init: Run = async (outer, [named], flags) => {
  const { host } = outer;
  const context = { ...outer, inputs: new PendingFiles(host) };
  const request = requestFrom(host, flags);
  const sources = { ...request.sources, folder: resolve(host.cwd, named ?? "") };
  if (!flags.isOn("script")) return initProject(context, { ...request, sources }, flags);
  if (named || flags.isOn("lib") || flags.isOn("name") || flags.isOn("workspace"))
    throw usageError("--script takes no folder, --lib, --name or --workspace");
  return initScript(context, request, flags);
};

/** The Python that a new environment with these requirements would get, as `3.12`. */
async function minorVersion(
  context: Context,
  { python, settings }: Request,
  folder: string,
  manifest?: Manifest,
): Promise<string> {
  const criteria = { python, requiresPython: "", versionFile: nearestVersionFile(context.host, folder) };
  const pythons = await pythonsFor(context, criteria, settings.offline);
  if (!manifest?.requirements.length) return pythons.first.markers.python_version;
  // What stands in the way on every Python is for the lock to report.
  const quiet = { ...context, ui: new SilentReporter(context.host) };
  let chosen = pythons.first;
  const resolveOn = (session: Session) => {
    chosen = session.interpreter;
    return resolvePins(session, manifest, EMPTY_VENV);
  };
  await undefinedOnError(onFittingPython(quiet, pythons, { settings }, resolveOn));
  if (chosen !== pythons.first)
    context.ui.note(`Taking ${describeInterpreter(chosen)}, the newest that the requirements allow`);
  return chosen.markers.python_version;
}

/** A member with a later Python than its workspace's would raise that for all. */
function versionOfWorkspace(context: Context, root: string, joins: boolean): string {
  const declaration = root ? attempt(() => readProject(context, root), undefined) : undefined;
  if (!joins && !declaration?.workspace) return "";
  const minors = [...(declaration?.requiresPython ?? "").matchAll(/[>=~]= *3\.(\d+)/g)].map(([, minor]) =>
    Number(minor),
  );
  return minors.length > 0 ? `3.${Math.max(...minors)}` : "";
}

/** A venv that is there must go on serving. */
function versionOfVenv(host: Host, folder: string): string {
  const venv = venvsIn(host, folder, true).find((each) => foundVenvProblem(host, each) === "");
  return venv ? venvVersion(venvSettings(host, venv.prefix)).split(".").slice(0, 2).join(".") : "";
}

async function initScript(context: EditContext, request: Request, flags: Flags): Promise<void> {
  const named = flags.text("script");
  const { host, inputs, ui } = context;
  const path = resolve(host.cwd, named);
  refuseNotebook(named);
  const isNew = host.stat(path).kind === "absent";
  const text = isNew ? mainProgram(basename(path)) : inputs.open(path);
  const { line, warnings } = blockOf(text);
  if (line > 0 || warnings.length > 0)
    throw new PyError(`${named} has a metadata block already`, `to add to it: py add --script ${named} NAME`);
  const inferred = isNew
    ? []
    : await offerUndeclared(context, { ...request, infer: flags.isOn("infer") }, { script: path }, []);
  inputs.set(path, withBlockText(withEmptyBlock(text), metadataOf(await minorVersion(context, request, host.cwd))));
  if (inferred.length === 0) await inputs.commit(async () => {});
  else {
    const target = await findEditTarget(context, request, { verb: "add", lists: [MAIN], script: named });
    await Edit.run(context, target, request, { syncs: false }, async (edit) => {
      const requested = inferred.map((requirement) => ({ requirement }));
      edit.record(request.settings);
      await addTo(edit, { file: target.file, lists: [MAIN], requested, constraints: [] });
      await edit.finish();
    });
  }
  ui.note(
    `${isNew ? "Created" : "Added a metadata block to"} ${named}; \`py add --script ${named} NAME\` adds a dependency`,
  );
  noteInferred(context, inferred);
}

function noteInferred({ ui }: Context, inferred: Requirement[]): void {
  if (inferred.length > 0) ui.note(`Added ${enumerate(inferred.map(({ name }) => name))}, for what the code imports`);
}

/** A pyproject.toml that only configures other tools is no obstacle. Nor is a requirements file's lock, which is returned. */
async function requireNoProject(context: Context, request: Request): Promise<Pylock | undefined> {
  const { host } = context;
  const { folder } = request.sources;
  if (!["absent", "folder"].includes(host.stat(folder).kind))
    throw new PyError(`${folder} is a file`, `for a script: py init --script ${basename(folder)}`);
  const found = nearestProject(host, folder);
  if (!found || dirname(found) !== folder) return undefined;
  const existing = await readFolder(context, request, folder).catch(() => ({ kind: "project", lock: undefined }));
  if (existing?.kind !== "project") return existing?.lock;
  throw new PyError(`${found} exists already, and is left as it is`, "`py add NAME` adds a dependency to a project");
}

/** The text of a TOML file, with more tables at its end. */
function withTables(text: string, tables: string): string {
  const lineEnd = /\r\n/.test(text) ? "\r\n" : "\n";
  const added = tables.replaceAll("\n", lineEnd);
  return text.trim() === "" ? added : `${text.trimEnd()}${lineEnd}${lineEnd}${added}`;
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

async function initProject(context: EditContext, given: Request, flags: Flags): Promise<void> {
  const { host, inputs, ui } = context;
  const { folder } = given.sources;
  if (/\.pyw?$/.test(folder) && host.stat(folder).kind === "absent")
    throw usageError(
      `${basename(folder)} would be the project's folder`,
      `for a script: py init --script ${basename(folder)}`,
    );
  const above = enclosingRoot(context, folder);
  const joins = flags.isOn("workspace");
  if (joins && isProjectThere(context, folder)) return enlist(context, given, above);
  const lock = await requireNoProject(context, given);
  const old = [join(folder, "requirements.txt")].filter((path) => inputs.isFile(path));
  const listed = await readToTakeOver(context, old, folder, given.settings.offline);
  const takenOver = listed.requirements.filter(({ url }) => !url?.startsWith("file:") || fileURLToPath(url) !== folder);
  const request = { ...given, settings: mergeSettings(given.settings, settingsToTakeOver(listed)) };
  const code = { folder, part: "program" } as const;
  const inferred = await offerUndeclared(context, { ...request, infer: flags.isOn("infer") }, code, takenOver);
  const requirements = [...takenOver, ...inferred];
  const name = projectName(folder, flags, requirements);
  const manifest = { requirements, constraints: listed.constraints };
  const python =
    (!given.python && (versionOfWorkspace(context, above, joins) || versionOfVenv(host, folder))) ||
    (await minorVersion(context, request, folder, manifest));

  const files = projectFiles({ name, python, isLibrary: flags.isOn("lib") });
  // A lower bound alone would let a newer Python make the venv.
  if (given.python)
    files[".python-version"] = `${parseRequest(given.python)?.range.length === 0 ? given.python : python}\n`;
  if (old.length > 0 || host.list(folder, "").some((each) => each.endsWith(".py"))) delete files["main.py"];
  const written = Object.entries(files).filter(([path]) => host.linkOwner(join(folder, path)) < 0);
  for (const [path, text] of written) inputs.set(join(folder, path), text);

  const file = join(folder, "pyproject.toml");
  const isCompleted = !written.some(([path]) => path === "pyproject.toml");
  if (isCompleted) inputs.set(file, withTables(inputs.open(file), files["pyproject.toml"] ?? ""));

  const addition = { requested: requirements.map((requirement) => ({ requirement })), constraints: listed.constraints };
  const root = await inputs.commit(() => settle(context, request, { lock, joins, above, addition }));
  const place = folder === host.cwd ? "" : ` in ${relative(host.cwd, folder)}`;
  const paths = [...written.map(([path]) => path), ...(root ? [] : ["pylock.toml"])];
  ui.note(`Created ${name}${place}: ${paths.join(", ")}`);
  if (isCompleted) ui.note("Added a [project] table to the pyproject.toml that was there");
  if (root || joins) ui.note(describeMembership(root));
  else if (above)
    ui.note(
      `It is a project by itself; \`py init --workspace ${quoted(relative(host.cwd, folder) || ".")}\` makes it share the lock and the venv of ${dirname(above)}`,
    );
  if (old.length > 0)
    ui.note(`Took over ${plural(takenOver.length, "requirement")} from requirements.txt, which py no longer reads`);
  const conda = CONDA_FILES.find((name) => old.length === 0 && inputs.isFile(join(folder, name)));
  if (conda) ui.note(`py no longer reads ${conda}; \`py add -r ${conda}\` takes its packages over`);
  noteInferred(context, inferred);
}

function quoted(path: string): string {
  return /^[\w./\\-]+$/.test(path) ? path : JSON.stringify(path);
}

function describeMembership(root: string | undefined): string {
  return root
    ? `It is a member of the workspace in ${dirname(root)}, and shares its lock`
    : `It is the root of a workspace, whose members are the projects in ${NEW_MEMBERS}`;
}

function isProjectThere({ inputs }: Context, folder: string): boolean {
  const file = join(folder, "pyproject.toml");
  return inputs.isFile(file) && Table.parse(inputs.read(file), file).has("project");
}

/** `--workspace` for a project that is there already. */
async function enlist(context: EditContext, request: Request, above: string): Promise<void> {
  const lock = findLock(context, request.sources.folder);
  if (lock && !isOurs(lock))
    throw new PyError(`${lock.file} is another tool's lock`, "move over with `py lock` in that folder first");
  const addition = { requested: [], constraints: [] };
  context.ui.note(describeMembership(await settle(context, request, { lock, joins: true, above, addition })));
}

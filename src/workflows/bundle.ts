// What `py bundle` adds to the steps: pins for another machine, and a bundle in the place of a venv.
import { basename, dirname, resolve } from "node:path";
import { PyError } from "../base/error";
import type { Contents } from "../bundle/contents";
import { describeOldestSystem, pinsForTarget } from "../bundle/fetching";
import { type Ingredients, importable, withPython } from "../bundle/forms";
import { codeOfProject, codeOfScript, NO_CODE, type OwnCode } from "../bundle/own-code";
import { type Target, targetOf } from "../bundle/target";
import { wheelhouseContents } from "../bundle/wheelhouse";
import { EMPTY_VENV } from "../distributions/venv-contents";
import { findDownload, type PythonDownload } from "../interpreters/catalog";
import { describeInterpreter } from "../interpreters/probe";
import { versionFileEntries } from "../locate/defaults";
import { findInlineMetadata } from "../locate/inline-metadata";
import { parseRequest, rangeRequest, requireRequest } from "../locate/request";
import { emptyDeclaration } from "../project/declaration";
import { setsOf } from "../selection/select";
import { unisolatedPins } from "../sync/sync";
import type { Context } from "../system/context";
import { environmentOfPins } from "./environment-for";
import type { Session } from "./session";
import { choosePython, onFittingPython } from "./venv/choose-python";
import { selectIn } from "./venv/decide";
import { requireProject } from "./venv/discover";
import { pinsFor } from "./venv/pins";
import { type Project, projectOf, readNamedScript } from "./venv/project";
import type { Request } from "./venv/request";

export type Form = "application" | "packages" | "wheels";

export interface BundleRequest extends Request {
  form: Form;
  /** "" for this machine's. */
  platform: string;
  /** As typed, or "". */
  script: string;
  /** The groups that are on by default in a venv are wanted here too. */
  withDefaults: boolean;
}

export interface Bundle {
  contents: Contents;
  /** The Python and the platform. */
  label: string;
  /** What its wheels need of the system, or "". */
  oldestSystem: string;
}

export function projectToBundle(context: Context, request: BundleRequest): Promise<Project> {
  const { host, inputs, ui } = context;
  const { script } = request;
  if (!script) return requireProject(context, request);
  const file = host.real(resolve(host.cwd, script));
  const { line, warnings } = findInlineMetadata(inputs.read(file));
  if (line > 0 || warnings.length > 0) return projectOf(context, request, readNamedScript(context, request, script));
  ui.note(`${script} has no "# /// script" block, so it gets no packages; to add one: py add --script ${script} NAME`);
  const folder = dirname(file);
  return projectOf(context, request, { kind: "script", folder, declaration: emptyDeclaration(file, folder) });
}

/** What the bundle, and the command of a `main.py`, are called. */
export function bundleName({ declaration, folder }: Project, { script, selection }: BundleRequest): string {
  if (script) return basename(script).replace(/\.pyw?$/, "");
  return selection.packages[0] ?? declaration?.workspace?.current ?? declaration?.name ?? basename(folder);
}

/** `onTarget` hears what the bundle is for before the work on it begins. */
export async function makeBundle(
  context: Context,
  project: Project,
  request: BundleRequest,
  onTarget: (target: Target) => void,
): Promise<Bundle> {
  return onFittingPython(context, await choosePython(context, project, request), project, async (building) => {
    const { interpreter } = building;
    const general = targetOf(interpreter, request.platform);
    onTarget(general);
    const python = request.form === "application" ? await pythonToShip(building, project, request, general) : undefined;
    const target = python ? targetOf(interpreter, request.platform, python.version) : general;
    const session = { ...building, machine: target.machine };
    // A lock that has to be renewed is for all machines, and is made as by any other command.
    const { scope, selected } = await selectIn(project.lock ? building : session, project, request, EMPTY_VENV);
    const sets = setsOf(selected.filter(({ reason }) => request.withDefaults || reason.kind !== "default"));
    const pins = await pinsForTarget(session, target, (machine) =>
      pinsFor({ ...session, machine }, { scope, sets }, EMPTY_VENV),
    );
    const unisolated = unisolatedPins(session.settings, pins);
    if (unisolated.length > 0 && target.isNative) {
      const others = pins.filter((pin) => !unisolated.includes(pin));
      session.distributions.buildIn(await environmentOfPins(building, others));
    }
    const own = ownProjects(project, request);
    const hasCode = request.form !== "wheels" && sets.some(({ kind }) => kind === "dependencies");
    const code = hasCode ? await codeOf(context, project, request, own) : NO_CODE;
    const isOwn = (folder: string) => own.some((each) => each.folder === folder);
    const ingredients: Ingredients = { session, target, pins, code, isOwn };
    const contents = await (python
      ? withPython(ingredients, python)
      : request.form === "wheels"
        ? wheelhouseContents(session, target, pins)
        : importable(ingredients));
    const label = python ? `Python ${python.version} on ${target.name}` : target.machine.label;
    return { contents, label, oldestSystem: describeOldestSystem(pins) };
  });
}

/** The newest patch release of the version that builds, unless that very patch was asked for. */
async function pythonToShip(
  { context, interpreter, distributions, settings }: Session,
  { versionFile, requiresPython }: Project,
  { python }: BundleRequest,
  { triple }: Target,
): Promise<PythonDownload> {
  const { version, markers, freeThreaded, implementation } = interpreter;
  if (implementation !== "cpython")
    throw new PyError(
      `a bundle can only bring CPython, and this is ${describeInterpreter(interpreter)}`,
      `pass --python cpython${markers.python_version}`,
    );
  const asked = python ? [python] : versionFile ? versionFileEntries(context.host, versionFile) : [];
  const isPatchAsked = asked.some((text) => (parseRequest(text)?.patch ?? -1) >= 0);
  const exact = requireRequest((isPatchAsked ? version : markers.python_version) + (freeThreaded ? "t" : ""), "Python");
  // As for a venv, --python overrides requires-python.
  const range = python ? parseRequest(python) : rangeRequest(requiresPython, "requires-python");
  const request = { ...exact, range: range?.range ?? [] };
  return findDownload(context, distributions.fetching.client, request, settings.refresh, [triple]);
}

interface OwnProject {
  folder: string;
  isPackage: boolean;
}

/** The project, or the members of its workspace that were chosen. */
function ownProjects({ declaration, folder }: Project, { selection }: BundleRequest): OwnProject[] {
  const { members, current } = declaration?.workspace ?? {};
  if (!members) return [{ folder, isPackage: !!declaration?.package?.isInstalled }];
  const names = selection.packages.length > 0 ? selection.packages : current && !selection.allPackages && [current];
  return members
    .filter(({ name }) => !names || names.includes(name))
    .map((member) => ({ folder: member.folder, isPackage: member.package.isInstalled }));
}

/** A project that is no package has no wheel, so its files are taken as they are. */
async function codeOf(context: Context, project: Project, request: BundleRequest, own: OwnProject[]): Promise<OwnCode> {
  const { host, ui } = context;
  if (request.local.without !== "nothing") return NO_CODE;
  const [plain, second] = own.filter(({ isPackage }) => !isPackage);
  const hasFiles = !!project.declaration && request.sources.requirementFiles.length === 0;
  if (!request.script && !(plain && hasFiles)) return NO_CODE;
  if (second)
    throw new PyError(
      `the members in ${plain?.folder} and ${second.folder} are no packages, so their files would be mixed`,
      "choose one with --package, or give them a [build-system]",
    );
  const code = request.script
    ? codeOfScript(context, host.real(resolve(host.cwd, request.script)))
    : await codeOfProject(context, plain?.folder ?? "", bundleName(project, request));
  const names = new Set([...code.contents.keys()].map((path) => path.replace(/\/.*/, "/")));
  if (names.size > 0) ui.note(`Copying ${[...names].sort().join(", ")}`);
  return code;
}

// `py pin`.
import { dirname, join, resolve } from "node:path";
import { PyError, usageError } from "../base/error";
import { asFoundPython, describeInterpreter, requireInterpreter } from "../interpreters/probe";
import { canMeet } from "../locate/base-python";
import { byVersionFile } from "../locate/choose";
import {
  globalPin,
  namedInterpreter,
  nearestVersionFile,
  versionFileEntries,
  versionFileWarnings,
} from "../locate/defaults";
import { setVersion, unknownPython } from "../locate/found-python";
import { type Host, isFile } from "../locate/host";
import { noMatch } from "../locate/no-match";
import { globalPinFile } from "../locate/places";
import { allowsOnlyBefore } from "../locate/python-range";
import { anyPython, fitsVersion, parseRequest, type Request, requireRequest } from "../locate/request";
import { findPython, searchFor } from "../locate/search";
import { nearestVenv, venvSettings, venvVersion } from "../locate/venv";
import { PendingFiles } from "../project/edit/pending-files";
import { lineEndOf, linesOf } from "../project/edit/text-file";
import { type AllowedPythons, allowedPythons } from "../project/requires-python";
import type { Context } from "../system/context";
import { removeFile } from "../system/files";
import { print } from "../system/reporter";
import type { Run } from "./command";
import { removeGlobalPin, setGlobalPin } from "./default-python";
import { projectFolder } from "./environment-options";

export const pin: Run = async (context, versions, flags) => {
  const { host, ui } = context;
  const isRemoving = flags.isOn("rm");
  if (isRemoving && versions.length > 0) throw usageError("--rm takes no version");
  if (flags.isOn("global")) return pinGlobally(context, versions, isRemoving);
  const start = projectFolder(host, flags);
  const project = allowedPythons(context, start);
  if (versions.length === 0 && !isRemoving) return show(context, start, project);

  // A project's venv is made by the pin that is found from the project's own folder.
  const file = join(project.file ? dirname(project.file) : start, ".python-version");
  if (isRemoving) {
    if (!isFile(host, file)) throw new PyError(`there is no ${file}`, "`py pin` shows which file is in effect");
    removeFile(file);
    ui.note(`Removed ${file}`);
  } else {
    const entries = versions.map((text) => entryFor(host, text.trim()));
    for (const entry of entries) await requireAllowed(context, entry, project);
    await write(host, file, entries);
    ui.note(`Pinned ${entries.join(", ")} in ${file}`);
    sayWhatIsLeft(context, file, entries, project.file !== "");
  }
  const nearest = nearestVersionFile(host, start);
  if (nearest !== "" && nearest !== file) ui.warn(`in this folder, ${nearest} is in effect`);
};

function show(context: Context, start: string, { file: project, range }: AllowedPythons): void {
  const { host, ui } = context;
  const nearest = nearestVersionFile(host, start);
  const file = nearest && versionFileEntries(host, nearest).length > 0 ? nearest : globalPinFile(host);
  const entries = versionFileEntries(host, file);
  if (entries.length === 0) throw new PyError("no Python version is pinned here", "to pin one: py pin 3.13");
  print(entries.map((entry) => `${entry}\n`).join(""));
  ui.note(`From ${file}`);
  for (const warning of versionFileWarnings(host, file)) ui.warn(warning);
  if (!entries.some((entry) => overlaps(parseRequest(entry) ?? anyPython(), range)))
    ui.warn(`${project} requires Python ${range.text}, so its venv does not follow this pin`);
}

function pinGlobally(context: Context, versions: string[], isRemoving: boolean): void {
  const { host, ui } = context;
  const [version] = versions;
  if (versions.length > 1) throw usageError("--global takes one version");
  if (version !== undefined) {
    const request = requireRequest(version, "py pin --global");
    // Unlike a project's pin, one that nothing fits would stop every launch.
    if (!findPython(host, searchFor(request, true))) throw noMatch(host, request, "the command line");
    setGlobalPin(context, request.text);
  } else if (isRemoving) {
    if (!removeGlobalPin(context)) ui.note("There is no global pin");
  } else if (globalPin(host) !== "") print(`${globalPin(host)}\n`);
  else throw new PyError("there is no global pin", "to set one: py pin --global 3.13");
}

/** A version or one of pyenv's names as it was typed, and a path in full. */
function entryFor(host: Host, text: string): string {
  const isNamed = text !== "" && !/[#\r\n]/.test(text) && namedInterpreter(host, text, host.cwd) !== "";
  if (/[/\\]/.test(text) && !isNamed) throw usageError(`py pin: there is no Python at ${JSON.stringify(text)}`);
  if (text === "system" || isNamed) return /[/\\]/.test(text) ? resolve(host.cwd, text) : text;
  return requireRequest(text, "py pin").text.replace(/\s+/g, "");
}

/** `canMeet` leaves open what names no minor version. */
function overlaps(request: Request, range: Request): boolean {
  if (request.minor >= 0 || range.range.length === 0) return canMeet(request, range);
  return request.major !== 2 && !allowsOnlyBefore([...request.range, ...range.range], 0);
}

async function requireAllowed(
  context: Context,
  entry: string,
  { file: project, range }: AllowedPythons,
): Promise<void> {
  const { host } = context;
  const request = entry === "system" ? anyPython() : parseRequest(entry);
  const named = request ? undefined : await requireInterpreter(host, namedInterpreter(host, entry, host.cwd));
  if (named ? fitsVersion(range, asFoundPython(named, entry)) !== "no" : request && overlaps(request, range)) return;
  throw usageError(
    `${named ? `${entry} is ${describeInterpreter(named)}, and` : `${entry} cannot be pinned, since`} ${project} requires Python ${range.text}`,
    "pin a version within that, or change the project first",
  );
}

/** The file keeps its comments, encoding and line ends. */
async function write(host: Host, file: string, entries: string[]): Promise<void> {
  const files = new PendingFiles(host);
  const old = host.stat(file).kind === "absent" ? "" : files.open(file);
  const comments = linesOf(old).flatMap((line) => (line.trimStart().startsWith("#") ? line.trimEnd() : []));
  files.set(file, [...comments, ...entries].map((line) => line + lineEndOf(old)).join(""));
  await files.commit(async () => {});
}

/** Pinning neither downloads a Python nor changes a venv, and a venv comes before the pin. */
function sayWhatIsLeft({ host, ui }: Context, file: string, entries: string[], isProject: boolean): void {
  const requests = entries.map((entry) => parseRequest(entry) ?? anyPython());
  if (!byVersionFile(host, file, anyPython(), true)) {
    const { hint } = noMatch(host, requests[0] ?? anyPython(), file);
    ui.note(`Python ${entries[0]} is not installed${hint && `; ${hint}`}`);
  }
  const venv = nearestVenv(host, dirname(file))?.prefix;
  const version = venv ? venvVersion(venvSettings(host, venv)) : "";
  const python = unknownPython("", "");
  if (!venv || !setVersion(python, version) || requests.some((request) => fitsVersion(request, python) !== "no"))
    return;
  const isOwn = dirname(venv) === dirname(file);
  const cure = !isOwn ? "" : isProject ? "; `py ready` makes it again" : "; `py venv --clear` makes it again, empty";
  ui.warn(`the venv ${venv} has Python ${version}, and comes before the pin${cure}`);
}

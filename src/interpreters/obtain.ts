import { join } from "node:path";
import { dayOf } from "../base/day";
import { PyError, usageError } from "../base/error";
import { HttpClient } from "../index/http";
import { PipSettings } from "../index/pip-settings";
import {
  type BaseChoice,
  type BaseCriteria,
  canMeet,
  chooseBase,
  OLDEST_MINOR,
  OLDEST_USUAL_MINOR,
} from "../locate/base-python";
import { wholeOf } from "../locate/choose";
import { versionFileEntries, versionFileWarnings } from "../locate/defaults";
import { findCommand, type Host } from "../locate/host";
import { prefixOf } from "../locate/installation";
import { noMatch, OLDEST_DOWNLOAD } from "../locate/no-match";
import { allowsOnlyBefore, rangeCovers } from "../locate/python-range";
import { anyPython, canBeDownloaded, fitsVersion, parseRequest, rangeRequest } from "../locate/request";
import { isVenv, venvSettings } from "../locate/venv";
import type { Context } from "../system/context";
import { confirmTracked } from "./consent";
import { lastingPath } from "./managed";
import { asFoundPython, describeInterpreter, type Interpreter, requireInterpreter } from "./probe";
import { python2Hint } from "./python2";
import { minorOfDate, minorsNear } from "./release-calendar";

/** Refuses a Python that is too old to install packages for. */
export function requireTarget(interpreter: Interpreter): Interpreter {
  const { major, minor } = interpreter.platform;
  if (major > 3 || (major === 3 && minor >= OLDEST_MINOR)) return interpreter;
  throw usageError(
    `environments need Python 3.${OLDEST_MINOR} or later, and this is ${describeInterpreter(interpreter)}`,
    `a plain launch starts any version: py -${major}.${minor}`,
  );
}

/** The installation behind an interpreter, which may be a link, a wrapper, or a venv's. */
export function baseOf(host: Host, interpreter: Interpreter, isPatchPinned = false): Interpreter {
  let executable = host.real(interpreter.executable);
  // A venv made with copies has no link to follow.
  for (let depth = 0; depth < 5 && isVenv(host, prefixOf(host, executable)); depth++) {
    const home = venvSettings(host, prefixOf(host, executable)).get("home") ?? "";
    const { major, minor } = interpreter.platform;
    const names = [`python${major}.${minor}${interpreter.freeThreaded ? "t" : ""}`, `python${major}`, "python"];
    executable = host.real(
      names.map((name) => findCommand(host, name, [home, join(home, "bin")])).find(Boolean) ?? executable,
    );
  }
  return { ...interpreter, executable: isPatchPinned ? executable : lastingPath(host, executable) };
}

export interface PythonCriteria extends BaseCriteria {
  /** The moment of `--as-of`, which decides where nothing else names a Python. */
  asOf?: number | undefined;
}

/** The interpreter for a new environment. If none fits, one is downloaded. */
export async function obtainPython(context: Context, criteria: PythonCriteria, offline: boolean): Promise<Interpreter> {
  const { host, ui, inputs } = context;
  const range = rangeRequest(criteria.requiresPython, "requires-python");
  if (criteria.python === "" && allowsOnlyBefore(range.range, 0))
    throw usageError(`this is Python 2 code: requires-python is ${range.text}`, python2Hint(host));
  const choice = (await findForDate(context, criteria, offline)) ?? (await findOrDownload(context, criteria, offline));
  if (criteria.python === "") for (const warning of versionFileWarnings(host, criteria.versionFile)) ui.warn(warning);
  if (choice.source === criteria.versionFile) confirmTracked(context, wholeOf(host, choice.path));
  const interpreter = requireTarget(await requireInterpreter(host, choice.path));
  if (interpreter.executable !== choice.path && host.real(interpreter.executable) !== host.real(choice.path))
    inputs.volatile = true;
  if (fitsVersion(range, asFoundPython(interpreter, choice.path)) === "no") {
    ui.warn(`${describeInterpreter(interpreter)}, from ${choice.source}, is outside requires-python ${range.text}`);
  }
  const pins =
    criteria.versionFile === "" || criteria.python !== "" ? [] : versionFileEntries(host, criteria.versionFile);
  const pinned = pins.map((entry) => parseRequest(entry) ?? anyPython());
  if (pins.length > 0 && !pinned.some((request) => canMeet(request, range))) {
    ui.warn(`${criteria.versionFile} is ignored: it asks for ${pins[0]}, but ${range.text} is required`);
  } else if (pins.length > 0 && pinned.every(({ major }) => major === 2)) {
    ui.warn(`${criteria.versionFile} is ignored: it asks for Python 2; ${python2Hint(host)}`);
  }
  return baseOf(
    host,
    interpreter,
    [choice.request, ...pinned].some((request) => request.patch >= 0),
  );
}

/** One command may choose several times, as when it infers packages. */
const announced = new WeakMap<Context["ui"], string>();

/** The Python of the date, or the nearest that is allowed and can be had. Nothing if there is no date, or it has no say. */
async function findForDate(
  context: Context,
  criteria: PythonCriteria,
  offline: boolean,
): Promise<BaseChoice | undefined> {
  const { host, ui, inputs } = context;
  const { asOf, python, versionFile } = criteria;
  if (asOf === undefined || python || (versionFile && inputs.witnessSearch(criteria).source === versionFile))
    return undefined;
  const wanted = minorOfDate(asOf);
  const { range } = rangeRequest(criteria.requiresPython, "requires-python");
  let mayDownload = !offline && allowsDownloads(host);
  for (const minor of minorsNear(wanted).filter((each) => rangeCovers(range, 3, each) !== "none")) {
    const narrowed = { ...criteria, requiresPython: withMinor(criteria.requiresPython, minor) };
    let choice = inputs.witnessSearch(narrowed);
    if (choice.path === "" && mayDownload && minor >= OLDEST_DOWNLOAD) {
      await downloadFor(context, choice, false).catch((error) => {
        if (!(error instanceof PyError)) throw error;
        ui.warn(
          `Python 3.${minor} could not be downloaded: ${error.message.split("None could be downloaded: ").at(-1)}`,
        );
        mayDownload = false;
      });
      choice = inputs.witnessSearch(narrowed);
    }
    if (choice.path === "") continue;
    const nearest =
      minor === wanted ? "" : `, the nearest ${range.length > 0 ? "allowed one " : ""}at hand to 3.${wanted}`;
    const note = `Taking Python 3.${minor}${nearest}, which was current on ${dayOf(asOf)}`;
    if (announced.get(ui) !== note) ui.note(note);
    announced.set(ui, note);
    return choice;
  }
  return undefined;
}

/** Whether a minor version is installed, or could be downloaded. */
export function canObtainMinor(host: Host, minor: number, offline: boolean): boolean {
  const isInstalled = chooseBase(host, { python: `3.${minor}`, requiresPython: "", versionFile: "" }).path !== "";
  return isInstalled || (minor >= OLDEST_DOWNLOAD && !offline && allowsDownloads(host));
}

/** `requiresPython`, narrowed to one minor version. */
export function withMinor(requiresPython: string, minor: number): string {
  return [requiresPython, `==3.${minor}.*`].filter(Boolean).join(",");
}

async function findOrDownload(context: Context, criteria: BaseCriteria, offline: boolean): Promise<BaseChoice> {
  const { host, inputs } = context;
  const wanted = inputs.witnessSearch(criteria);
  if (wanted.path !== "") return wanted;
  try {
    await downloadFor(context, wanted, offline);
  } catch (error) {
    // A system's own Python 3.6 or 3.7 gets only old packages, so it serves unasked only where no other can be had.
    const requiresPython = `${criteria.requiresPython},<3.${OLDEST_USUAL_MINOR}`;
    const isOpen = error instanceof PyError && wanted.request.minor < 0;
    const old = isOpen && inputs.witnessSearch({ ...criteria, requiresPython });
    if (old && old.path !== "") return old;
    throw error;
  }
  const downloaded = inputs.witnessSearch(criteria);
  if (downloaded.path === "") throw noMatch(host, downloaded.request, downloaded.source);
  return downloaded;
}

export function downloadClient(context: Context, offline: boolean): HttpClient {
  return new HttpClient(context, new PipSettings(context.host, undefined), offline);
}

function allowsDownloads(host: Host): boolean {
  const setting = host.variable("PYLAUNCH_DOWNLOADS").toLowerCase() || "auto";
  if (setting !== "auto" && setting !== "never")
    throw usageError(`PYLAUNCH_DOWNLOADS is "${setting}"`, "set it to auto or never");
  return setting === "auto";
}

async function downloadFor(context: Context, { request, source }: BaseChoice, offline: boolean): Promise<void> {
  const { host, ui } = context;
  const missing = noMatch(host, request, source);
  if (!allowsDownloads(host) || offline || !canBeDownloaded(request)) throw missing;
  const [{ findDownload }, { installPython }] = await Promise.all([import("./catalog"), import("./install")]);
  const client = downloadClient(context, false);
  const download = await findDownload(context, client, request, false).catch((error) => {
    if (!(error instanceof PyError)) throw error;
    const others = missing.hint.split(/\n */).filter((hint) => !hint.includes("py install"));
    const hint = [...others, error.hint].filter(Boolean).join("\n      ");
    throw new PyError(`${missing.message}\nNone could be downloaded: ${error.message}`, hint, missing.exitCode);
  });
  ui.note(request.text === "" ? "No Python is installed" : `No installed Python matches ${request.text}`);
  await installPython(context, client, download, false);
  ui.note(`Installed Python ${download.version}`);
}

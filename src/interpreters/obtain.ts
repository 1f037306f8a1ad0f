import { join } from "node:path";
import { PyError, usageError } from "../base/error";
import { HttpClient } from "../index/http";
import { PipSettings } from "../index/pip-settings";
import { type BaseChoice, type BaseCriteria, canMeet } from "../locate/base-python";
import { wholeOf } from "../locate/choose";
import { versionFileEntries, versionFileWarnings } from "../locate/defaults";
import { findCommand, type Host } from "../locate/host";
import { prefixOf } from "../locate/installation";
import { anyPython, canBeDownloaded, fitsVersion, parseRequest, rangeRequest } from "../locate/request";
import { noMatch } from "../locate/search";
import { isVenv, venvSettings } from "../locate/venv";
import type { Context } from "../system/context";
import { confirmTracked } from "./consent";
import { OLDEST_MINOR } from "./machine";
import { lastingPath } from "./managed";
import { asFoundPython, describeInterpreter, type Interpreter, requireInterpreter } from "./probe";

/** Refuses a Python that is too old to install packages for. */
export function requireTarget(interpreter: Interpreter): Interpreter {
  const { major, minor } = interpreter.platform;
  if (major > 3 || (major === 3 && minor >= OLDEST_MINOR)) return interpreter;
  throw usageError(
    `environments need Python 3.8 or later, and this is ${describeInterpreter(interpreter)}`,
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

/** The interpreter for a new environment. If none fits, one is downloaded. */
export async function obtainPython(context: Context, criteria: BaseCriteria, offline: boolean): Promise<Interpreter> {
  const { host, ui, inputs } = context;
  let choice = inputs.witnessSearch(criteria);
  if (choice.path === "") {
    await downloadFor(context, choice, offline);
    choice = inputs.witnessSearch(criteria);
    if (choice.path === "") throw noMatch(host, choice.request, choice.source);
  }
  if (criteria.python === "") for (const warning of versionFileWarnings(host, criteria.versionFile)) ui.warn(warning);
  if (choice.source === criteria.versionFile) confirmTracked(context, wholeOf(host, choice.path));
  const interpreter = requireTarget(await requireInterpreter(host, choice.path));
  if (interpreter.executable !== choice.path && host.real(interpreter.executable) !== host.real(choice.path))
    inputs.volatile = true;
  const range = rangeRequest(criteria.requiresPython, "requires-python");
  if (fitsVersion(range, asFoundPython(interpreter, choice.path)) === "no") {
    ui.warn(`${describeInterpreter(interpreter)}, from ${choice.source}, is outside requires-python ${range.text}`);
  }
  const pins =
    criteria.versionFile === "" || criteria.python !== "" ? [] : versionFileEntries(host, criteria.versionFile);
  const pinned = pins.map((entry) => parseRequest(entry) ?? anyPython());
  if (pins.length > 0 && !pinned.some((request) => canMeet(request, range))) {
    ui.warn(
      `${criteria.versionFile} is ignored: it asks for ${pins[0]}, but ${range.text || "3.8 or later"} is required`,
    );
  }
  return baseOf(
    host,
    interpreter,
    [choice.request, ...pinned].some((request) => request.patch >= 0),
  );
}

export function downloadClient(context: Context, offline: boolean): HttpClient {
  return new HttpClient(context, new PipSettings(context.host, undefined), offline);
}

async function downloadFor(context: Context, { request, source }: BaseChoice, offline: boolean): Promise<void> {
  const { host, ui } = context;
  const setting = host.variable("PYLAUNCH_DOWNLOADS").toLowerCase() || "auto";
  if (setting !== "auto" && setting !== "never")
    throw usageError(`PYLAUNCH_DOWNLOADS is "${setting}"`, "set it to auto or never");
  const missing = noMatch(host, request, source);
  if (setting === "never" || offline || !canBeDownloaded(request)) throw missing;
  const [{ findDownload }, { installPython }] = await Promise.all([import("./catalog"), import("./install")]);
  const client = downloadClient(context, false);
  const download = await findDownload(context, client, request, false).catch((error) => {
    if (!(error instanceof PyError)) throw error;
    throw new PyError(`${missing.message}\nNone could be downloaded: ${error.message}`, error.hint, missing.exitCode);
  });
  ui.note(request.text === "" ? "No Python is installed" : `No installed Python matches ${request.text}`);
  await installPython(context, client, download, false);
  ui.note(`Installed Python ${download.version}`);
}

// The error for a request that no Python fits.
import { EXIT_USAGE, PyError } from "../base/error";
import { type FoundPython, requestLabel } from "./found-python";
import { type Host, isWindows } from "./host";
import { learnRelease } from "./installation";
import { offPath } from "./off-path";
import { allowsOnlyBefore, formatRange, rangeAllows } from "./python-range";
import { canBeDownloaded, fitsVersion, type Request, wrongKind } from "./request";
import { nearPythons, onePerVersion } from "./search";

/** py.exe's exit status when no Python matches. */
const EXIT_NO_PYTHON_WINDOWS = 103;

/** Of the oldest Python 3 that python-build-standalone has in the form that `py install` takes. */
export const OLDEST_DOWNLOAD = 8;

/** `source` says who asked. */
export function noMatch(host: Host, request: Request, source: string): PyError {
  const installed = onePerVersion(host, nearPythons(host, true, false, false).concat(offPath(host, true)));
  for (const python of installed) learnRelease(host, python);
  const lines = [request.text === "" ? "no Python was found" : `no Python matches ${request.text} (from ${source})`];
  const exact = request.range.find(
    (clause) => clause.operator === "==" && !clause.wildcard && clause.release.length === 2,
  );
  const hints: string[] = [];
  if (exact !== undefined) {
    const minor = exact.release.join(".");
    lines.push(`==${minor} means ${minor}.0 and no later release of ${minor}.`);
    hints.push(`for any ${minor}, write ==${minor}.*`);
  }
  if (installed.length > 0) lines.push("These are installed:");
  for (const python of installed) lines.push(`  ${labelFor(request, python).padEnd(9)} ${python.path}`);
  if (canBeDownloaded(request)) hints.push(installHint(request));
  const otherPatch = installed.find((python) => request.patch >= 0 && differsInPatchOnly(request, python));
  if (otherPatch !== undefined)
    hints.push(`to take the one that is installed, pass --python ${requestLabel(otherPatch)}`);
  return new PyError(lines.join("\n"), hints.join("\n      "), isWindows(host) ? EXIT_NO_PYTHON_WINDOWS : EXIT_USAGE);
}

function differsInPatchOnly(request: Request, python: FoundPython): boolean {
  return wrongKind(request, python) === "" && fitsVersion({ ...request, patch: -1 }, python) !== "no";
}

/** With the patch number, where the minor version alone would seem to fit. */
function labelFor(request: Request, python: FoundPython): string {
  const seemsToFit = fitsVersion(request, { ...python, patch: -1 }) === "unknown";
  const isPlain = python.patch >= 0 && !python.freeThreaded;
  return requestLabel(python) + (seemsToFit && isPlain ? `.${python.patch}${python.pre}` : "");
}

function installHint(request: Request): string {
  const { major, minor, patch, range } = request;
  const isTooOld =
    major === 2 || (major === 3 && minor >= 0 ? minor < OLDEST_DOWNLOAD : allowsOnlyBefore(range, OLDEST_DOWNLOAD));
  if (isTooOld && minor !== 1)
    return `py cannot download Pythons before 3.${OLDEST_DOWNLOAD}; pyenv and conda have them`;
  const numbers = [major, minor, patch].filter((number) => number >= 0).join(".");
  const version = numbers + request.pre + (request.freeThreaded ? "t" : "");
  // A download is of a minor version's newest release.
  const isEnough = range.length === 0 || (minor >= 0 && rangeAllows(range, major, minor, patch < 0 ? 999 : patch));
  const within = minor < 0 ? "" : `==${major}.${minor}.*,`;
  return `to download one, run: py install ${isEnough ? version : `"${within}${formatRange(range)}"`}`.trimEnd();
}

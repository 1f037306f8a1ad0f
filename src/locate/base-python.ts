import { byVersionFile, interpreterAt, optionRequest } from "./choose";
import { applyDefaults, entryRequest, versionFileEntries } from "./defaults";
import type { Host } from "./host";
import { allowsOnlyBefore, rangeAllows, rangeCovers } from "./python-range";
import { anyPython, parseRequest, type Request, rangeRequest, withinRange } from "./request";
import { findPython, searchFor } from "./search";

/** What decides the interpreter of a new environment; "" where nothing was said. */
export interface BaseCriteria {
  /** `--python`, which overrides the rest. */
  python: string;
  requiresPython: string;
  versionFile: string;
}

export interface BaseChoice {
  /** "" if none that is installed fits. */
  path: string;
  request: Request;
  source: string;
}

/** Of the oldest Python 3 that packages are installed for. */
export const OLDEST_MINOR = 6;

/** Of the oldest Python 3 that is taken, or locked for, when nothing asks for an older one. */
export const OLDEST_USUAL_MINOR = 8;

/** `requiresPython`, without the Pythons before 3.`minor`. */
function rangeFrom(minor: number, requiresPython: string): Request {
  return { ...rangeRequest(`${requiresPython},>=3.${minor}`, "requires-python"), text: requiresPython };
}

/** `requiresPython`, without the Pythons before 3.8 unless it allows no others. */
export function usualRange(requiresPython: string): Request {
  const isOld = allowsOnlyBefore(rangeRequest(requiresPython, "requires-python").range, OLDEST_USUAL_MINOR);
  return rangeFrom(isOld ? OLDEST_MINOR : OLDEST_USUAL_MINOR, requiresPython);
}

/** Whether some version could satisfy both. */
export function canMeet(request: Request, range: Request): boolean {
  if (request.minor < 0) return true;
  if (request.patch >= 0) return rangeAllows(range.range, request.major, request.minor, request.patch);
  return rangeCovers(range.range, request.major, request.minor) !== "none";
}

/** The interpreter for a new environment. `.python-version` and PY_PYTHON count as far as `requires-python` allows. */
export function chooseBase(host: Host, criteria: BaseCriteria): BaseChoice {
  const range = rangeFrom(OLDEST_MINOR, criteria.requiresPython);
  const usual = usualRange(criteria.requiresPython);
  const narrowed = (request: Request): Request => withinRange(request, request.minor < 0 ? usual : range);
  if (criteria.python !== "") {
    const path = interpreterAt(host, criteria.python);
    if (path !== "") return { path, request: anyPython(), source: "--python" };
    const request = applyDefaults(host, optionRequest(criteria.python)).request;
    // `--python 3` leaves room, which requires-python may narrow; a minor version overrides it.
    return search(host, request.minor < 0 && request.range.length === 0 ? narrowed(request) : request, "--python");
  }
  const file = criteria.versionFile;
  if (file !== "") {
    const pinned = byVersionFile(host, file, range, true);
    if (pinned !== undefined) return { path: pinned.python, request: range, source: file };
    for (const entry of versionFileEntries(host, file)) {
      const request = parseRequest(entry) ?? entryRequest(entry, file);
      if (canMeet(request, range)) return search(host, withinRange(request, range), file);
    }
  }
  const defaulted = applyDefaults(host, anyPython());
  if (defaulted.source !== "" && canMeet(defaulted.request, range)) {
    return search(host, narrowed(defaulted.request), defaulted.source);
  }
  return search(host, usual, "requires-python");
}

function search(host: Host, request: Request, source: string): BaseChoice {
  const found = findPython(host, searchFor(request, true)) ?? findPython(host, searchFor(request, false));
  return { path: found === undefined ? "" : found.path, request, source };
}

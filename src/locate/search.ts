import { dirname, join } from "node:path";
import { byMinorVersion, type FoundPython, requestLabel } from "./found-python";
import { type Host, isFile } from "./host";
import { learnMinor, learnRelease, learnThreading, prefixOf, unusable } from "./installation";
import { offPath } from "./off-path";
import { fitsVersion, type Request, wrongKind } from "./request";
import { managed, onPath } from "./sources";
import { activeConda } from "./venv";

export interface Search {
  request: Request;
  /** Also pass over an environment that is on PATH because it is activated. */
  skipVenvs: boolean;
  /** pyenv's `system`: leave out what is behind shims. */
  skipShims: boolean;
}

export function searchFor(request: Request, skipVenvs: boolean): Search {
  return { request, skipVenvs, skipShims: false };
}

/** What a plain launch looks at first: the registry, PATH, and the Pythons that `py` installed. */
export function nearPythons(host: Host, others: boolean, skipShims: boolean, fresh: boolean): FoundPython[] {
  return host.registered(fresh).concat(onPath(host, others, skipShims), managed(host));
}

/** The best interpreter for a request. Other tools' places are searched only if nothing nearer fits. */
export function findPython(host: Host, search: Search): FoundPython | undefined {
  const others = search.request.implementation !== "" && search.request.implementation !== "cpython";
  const near = best(host, search, nearPythons(host, others, search.skipShims, false));
  if (near !== undefined || search.skipShims) return near;
  return best(host, search, host.registered(true).concat(offPath(host, others)));
}

/** Sorts pythons best first, after completing the names that lack a minor version. */
export function ranked(host: Host, pythons: FoundPython[]): FoundPython[] {
  for (const python of pythons) {
    if (python.minor < 0) learnMinor(host, python);
  }
  return pythons.sort(byMinorVersion);
}

function best(host: Host, search: Search, pythons: FoundPython[]): FoundPython | undefined {
  const preReleases: FoundPython[] = [];
  const unknown: FoundPython[] = [];
  for (const python of ranked(host, pythons)) {
    // A name that tells nothing is probed only when no other will do: a probe starts Node and Python.
    if (python.minor < 0 && fitsVersion(search.request, python) === "unknown") {
      unknown.push(python);
      continue;
    }
    const fitting = examine(host, search, python);
    if (fitting === undefined) continue;
    if (fitting.pre === "") return fitting;
    host.trace(`passed over ${fitting.path}: it is a pre-release, wanted only if no stable Python fits`);
    preReleases.push(fitting);
  }
  for (const python of unknown) {
    const fitting = examine(host, search, python);
    if (fitting !== undefined) return fitting;
  }
  return preReleases.at(0);
}

/** The python, with all that had to be learnt about it, if it fits. The cheap checks come first. */
function examine(host: Host, search: Search, named: FoundPython): FoundPython | undefined {
  const { request } = search;
  let python = named;
  let reason = fitsVersion(request, python) === "no" ? `it is not ${request.text}` : unusable(host, python.path);
  if (reason === "" && search.skipVenvs && isInEnvironment(host, python.path)) reason = "it belongs to a venv";
  if (reason === "") {
    learnThreading(host, python);
    learnRelease(host, python);
    const needsArchitecture = request.architecture !== "" && python.architecture === "";
    if (needsArchitecture || fitsVersion(request, python) === "unknown") {
      const probed = host.probe(python.path);
      if (probed === undefined) reason = "it did not answer when asked for its version";
      else python = withFacts(named, probed);
    }
  }
  if (reason === "") reason = wrongKind(request, python);
  if (reason === "" && fitsVersion(request, python) !== "yes") reason = `it is not ${request.text}`;
  if (reason === "") return python;
  host.trace(`passed over ${python.path}: ${reason}`);
  return undefined;
}

function withFacts(named: FoundPython, probed: FoundPython): FoundPython {
  const { implementation, major, minor, patch, pre, freeThreaded, architecture } = probed;
  return { ...named, implementation, major, minor, patch, pre, freeThreaded, architecture };
}

function isInEnvironment(host: Host, executable: string): boolean {
  const prefix = prefixOf(host, executable);
  return isFile(host, join(prefix, "pyvenv.cfg")) || prefix === activeConda(host);
}

/** The usable interpreter of each minor version, best first: the rows of `--list`. */
export function onePerVersion(host: Host, pythons: FoundPython[]): FoundPython[] {
  const rows: FoundPython[] = [];
  for (const named of ranked(host, pythons)) {
    if (unusable(host, named.path) !== "") continue;
    learnThreading(host, named);
    if (named.minor < 0 && rows.some((row) => dirname(row.path) === dirname(named.path) && row.major === named.major)) {
      continue;
    }
    const python = named.minor < 0 ? host.probe(named.path) : named;
    if (python === undefined || rows.some((row) => requestLabel(row) === requestLabel(python))) continue;
    rows.push(withFacts(named, python));
  }
  return rows.sort(byMinorVersion);
}

import { usageError } from "../base/error";
import type { FoundPython } from "./found-python";
import { type Clause, parseRange, rangeAllows, rangeCovers } from "./python-range";

/** Which Python is wanted. Numbers that were not asked for are -1, texts "". */
export interface Request {
  /** As it was written, for messages. */
  text: string;
  implementation: string;
  major: number;
  minor: number;
  patch: number;
  pre: string;
  freeThreaded: boolean;
  range: Clause[];
  architecture: string;
  /** `-V:Company/Tag`, matched against Windows' registry. */
  company: string;
  tag: string;
}

export function anyPython(): Request {
  return {
    text: "",
    implementation: "",
    major: -1,
    minor: -1,
    patch: -1,
    pre: "",
    freeThreaded: false,
    range: [],
    architecture: "",
    company: "",
    tag: "",
  };
}

/**
 * request := [implementation ["@" | "-"]] (version ["t"] [suffix] | range) | implementation
 *
 * The suffixes are those of py.exe (`-32`), pyenv (`-dev`, PyPy's `-7.3.17`) and uv (`-linux-x86_64-gnu`).
 */
export function parseRequest(text: string): Request | undefined {
  const request = anyPython();
  request.text = text.trim();
  let rest = request.text.toLowerCase();
  const family = ["cpython", "python", "pypy", "graalpy"].find((name) => rest.startsWith(name));
  if (family !== undefined) {
    if (family !== "python") request.implementation = family;
    rest = rest.slice(family.length);
    if (rest === "") return request;
    if (rest.startsWith("@") || rest.startsWith("-")) rest = rest.slice(1);
  }
  if (rest !== "" && "<>=!~".includes(rest.charAt(0))) {
    const range = parseRange(rest);
    if (range === undefined) return undefined;
    request.range = range;
    return request;
  }
  const match = rest.match(
    /^(\d{1,4})(?:\.(\d{1,4})(?:\.(\d{1,4})((?:a|b|rc)\d+)?)?)?(t|\+freethreaded)?(?:-(32|64|arm64)|-dev|-\d+\.[\d.]+|-(?:linux|macos|windows)-[\w-]+)?$/,
  );
  if (match === null) return undefined;
  const group = (index: number): string => match[index] ?? "";
  request.major = Number(group(1));
  request.minor = group(2) === "" ? -1 : Number(group(2));
  request.patch = group(3) === "" ? -1 : Number(group(3));
  request.pre = group(4);
  request.freeThreaded = group(5) !== "";
  request.architecture = group(6);
  return request;
}

/** As `parseRequest`, but a bad text is an error that names `source`, where it was written. */
export function requireRequest(text: string, source: string): Request {
  const request = parseRequest(text);
  if (request !== undefined) return request;
  throw usageError(
    `${source}: "${text}" is not a Python version`,
    "write it like 3, 3.12, 3.12.4, 3.13t, pypy3.10 or >=3.10,<3.13",
  );
}

/** A `requires-python` value as a request. */
export function rangeRequest(text: string, source: string): Request {
  const range = parseRange(text);
  if (range === undefined) {
    throw usageError(`${source}: requires-python "${text}" is not a version range`, 'write it like ">=3.10"');
  }
  const request = anyPython();
  request.text = text.trim();
  request.range = range;
  return request;
}

/** `request`, narrowed to what `range` also allows. */
export function withinRange(request: Request, range: Request): Request {
  const clauses = range.text.split(",").map((clause) => clause.trim());
  const distinct = clauses.filter((clause, at) => clauses.indexOf(clause) === at).join(",");
  const text = [request.text, distinct].filter((part) => part !== "").join(", ");
  return { ...request, text, range: request.range.concat(range.range) };
}

/** Whether the version fits; "unknown" when that depends on a number that the python lacks. */
export function fitsVersion(request: Request, python: FoundPython): "yes" | "no" | "unknown" {
  if (request.major >= 0 && python.major >= 0 && request.major !== python.major) return "no";
  if (python.minor < 0) {
    const open = request.minor < 0 && request.range.length === 0 && (request.major < 0 || python.major >= 0);
    return open ? "yes" : "unknown";
  }
  if (request.minor >= 0 && request.minor !== python.minor) return "no";
  if (python.patch < 0) {
    const covered = rangeCovers(request.range, python.major, python.minor);
    return covered === "none" ? "no" : covered === "some" || request.patch >= 0 ? "unknown" : "yes";
  }
  if (request.patch >= 0 && (request.patch !== python.patch || request.pre !== python.pre)) return "no";
  return rangeAllows(request.range, python.major, python.minor, python.patch) ? "yes" : "no";
}

/** Why this kind of build is not what was asked for, whatever its version; "" if it is. */
export function wrongKind(request: Request, python: FoundPython): string {
  if (request.company !== "" && !python.company.toLowerCase().startsWith(request.company.toLowerCase())) {
    return `it is not from ${request.company}`;
  }
  if (request.tag !== "") {
    // A tag matches up to a boundary, so that 3.1 does not pick 3.10.
    const tag = python.tag.toLowerCase();
    const wanted = request.tag.toLowerCase();
    const matches = tag === wanted || tag.startsWith(`${wanted}.`) || tag.startsWith(`${wanted}-`);
    return matches ? "" : `its tag is not ${request.tag}`;
  }
  if (request.implementation !== "" && request.implementation !== python.implementation) {
    return `it is not ${request.implementation}`;
  }
  if (python.freeThreaded !== request.freeThreaded) {
    return python.freeThreaded ? "it is free-threaded, which was not asked for" : "it is not free-threaded";
  }
  // As in py.exe, -64 means anything but 32-bit.
  const wanted = request.architecture;
  const fitting = wanted === "64" ? python.architecture !== "32" : wanted === "" || wanted === python.architecture;
  return fitting ? "" : `it is not a -${wanted} build`;
}

export function satisfies(request: Request, python: FoundPython): boolean {
  return wrongKind(request, python) === "" && fitsVersion(request, python) === "yes";
}

export function canBeDownloaded(request: Request): boolean {
  return request.tag === "" && (request.implementation === "" || request.implementation === "cpython");
}

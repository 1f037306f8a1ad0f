/** An interpreter as far as it is known without running it. Unknown numbers are -1. */
export interface Candidate {
  path: string;
  /** Where it was found: `$PATH`, `pyenv`, `managed`, … */
  via: string;
  implementation: string;
  major: number;
  minor: number;
  patch: number;
  /** Such as `rc1`; "" for a final release. */
  pre: string;
  freeThreaded: boolean;
  /** Known on Windows only, where builds for several run side by side: `32`, `64` or `arm64`. */
  architecture: string;
  /** From Windows' registry (PEP 514). */
  company: string;
  tag: string;
  title: string;
  args: string[];
}

export function unknownCandidate(path: string, via: string): Candidate {
  return {
    path,
    via,
    implementation: "cpython",
    major: -1,
    minor: -1,
    patch: -1,
    pre: "",
    freeThreaded: false,
    architecture: "",
    company: "",
    tag: "",
    title: "",
    args: [],
  };
}

/** The number that the text spells in digits alone, else -1. */
export function digits(text: string): number {
  if (text === "" || text.length > 9) return -1;
  for (let at = 0; at < text.length; at++) {
    if (text.charCodeAt(at) < 48 || text.charCodeAt(at) > 57) return -1;
  }
  return Number(text);
}

/**
 * name := ("python" | "pypy" | "graalpy") [major ["." minor]] ["t"]
 *
 * Parsed by hand because every plain launch comes through here, and the native front compiles a regular expression
 * anew in each process.
 */
export function fromExecutableName(name: string, path: string, via: string): Candidate | undefined {
  const family = name.startsWith("python") ? "python" : name.startsWith("pypy") ? "pypy" : "graalpy";
  if (!name.startsWith(family)) return undefined;
  const freeThreaded = name.endsWith("t");
  const numbers = name.slice(family.length, freeThreaded ? name.length - 1 : name.length);
  const dot = numbers.indexOf(".");
  const major = digits(dot < 0 ? numbers : numbers.slice(0, dot));
  const minor = dot < 0 ? -1 : digits(numbers.slice(dot + 1));
  if ((numbers !== "" && major < 0) || (dot >= 0 && minor < 0) || (dot < 0 && major > 9)) return undefined;
  const candidate = unknownCandidate(path, via);
  if (family !== "python") candidate.implementation = family;
  candidate.major = major;
  candidate.minor = minor;
  candidate.freeThreaded = freeThreaded;
  return candidate;
}

/** Fills in a version like `3.13.1` or `3.14.0rc1`, as folders and files spell it. False if the text is none. */
export function setVersion(candidate: Candidate, text: string): boolean {
  const parts = text.split(".");
  const major = digits(parts.at(0) ?? "");
  const minor = digits(parts.at(1) ?? "");
  const last = parts.at(2) ?? "";
  let end = 0;
  while (digits(last.charAt(end)) >= 0) end++;
  const pre = last.slice(end);
  const isPre = pre.startsWith("rc")
    ? digits(pre.slice(2)) >= 0
    : "ab".includes(pre.charAt(0)) && digits(pre.slice(1)) >= 0;
  if (major < 0 || minor < 0 || end === 0 || parts.length !== 3 || (pre !== "" && !isPre)) return false;
  candidate.major = major;
  candidate.minor = minor;
  candidate.patch = Number(last.slice(0, end));
  candidate.pre = pre;
  return true;
}

/** `3.13`, `3.13t`; `3` or `?` when no more is known. */
export function minorLabel(candidate: Candidate): string {
  if (candidate.minor < 0) return candidate.major < 0 ? "?" : `${candidate.major}`;
  return `${candidate.major}.${candidate.minor}${candidate.freeThreaded ? "t" : ""}`;
}

/** What a user would type to ask for it: `3.13`, `pypy3.10`. */
export function requestLabel(candidate: Candidate): string {
  return (candidate.implementation === "cpython" ? "" : candidate.implementation) + minorLabel(candidate);
}

/** Best first: CPython, then the newest minor version. Ties keep the order of the search. */
export function byMinorVersion(a: Candidate, b: Candidate): number {
  const rank = (candidate: Candidate): number => {
    if (candidate.minor < 0) return candidate.major === 2 ? 2500 : 2900;
    return candidate.major * 1000 + candidate.minor;
  };
  const other = (candidate: Candidate): number => (candidate.implementation === "cpython" ? 0 : 1);
  return other(a) - other(b) || rank(b) - rank(a);
}

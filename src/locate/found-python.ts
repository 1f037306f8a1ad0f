/** An interpreter as far as it is known without running it. Unknown numbers are -1. */
export interface FoundPython {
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

export function unknownPython(path: string, via: string): FoundPython {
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
export function fromExecutableName(name: string, path: string, via: string): FoundPython | undefined {
  const family = name.startsWith("python") ? "python" : name.startsWith("pypy") ? "pypy" : "graalpy";
  if (!name.startsWith(family)) return undefined;
  const freeThreaded = name.endsWith("t");
  const numbers = name.slice(family.length, freeThreaded ? name.length - 1 : name.length);
  const dot = numbers.indexOf(".");
  const major = digits(dot < 0 ? numbers : numbers.slice(0, dot));
  const minor = dot < 0 ? -1 : digits(numbers.slice(dot + 1));
  if ((numbers !== "" && major < 0) || (dot >= 0 && minor < 0) || (dot < 0 && major > 9)) return undefined;
  const python = unknownPython(path, via);
  if (family !== "python") python.implementation = family;
  python.major = major;
  python.minor = minor;
  python.freeThreaded = freeThreaded;
  return python;
}

/** Fills in a version like `3.13.1` or `3.14.0rc1`, as folders and files spell it. False if the text is none. */
export function setVersion(python: FoundPython, text: string): boolean {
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
  python.major = major;
  python.minor = minor;
  python.patch = Number(last.slice(0, end));
  python.pre = pre;
  return true;
}

/** `3.13`, `3.13t`; `3` or `?` when no more is known. */
export function minorLabel(python: FoundPython): string {
  if (python.minor < 0) return python.major < 0 ? "?" : `${python.major}`;
  return `${python.major}.${python.minor}${python.freeThreaded ? "t" : ""}`;
}

/** What a user would type to ask for it: `3.13`, `pypy3.10`. */
export function requestLabel(python: FoundPython): string {
  return (python.implementation === "cpython" ? "" : python.implementation) + minorLabel(python);
}

/** Best first: CPython, then the newest minor version. Ties keep the order of the search. */
export function byMinorVersion(a: FoundPython, b: FoundPython): number {
  const rank = (python: FoundPython): number => {
    if (python.minor < 0) return python.major === 2 ? 2500 : 2900;
    return python.major * 1000 + python.minor;
  };
  const other = (python: FoundPython): number => (python.implementation === "cpython" ? 0 : 1);
  return other(a) - other(b) || rank(b) - rank(a);
}

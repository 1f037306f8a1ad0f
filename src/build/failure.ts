// Reads the output of a build that failed, for causes that have a cure on our side.
import { PyError } from "../base/error";
import type { Name } from "../standards/name";
import { isStandardModule, lastPythonWith } from "../standards/standard-library";

/** Something that a build needs, and that Python has dropped. */
export interface Dropped {
  /** Worded to precede "is not part of Python". */
  what: string;
  /** The last minor version that has it, such as "3.11". */
  last: string;
}

export interface BuiltSource {
  /** Names it in messages. */
  label: string;
  /** The package's, if that is known yet. */
  name?: Name | undefined;
  /** It is from an index, which may have other releases. */
  isRelease?: boolean;
}

/** A hook of a build backend failed. `dropped` is set if an older Python would have got further. */
export class BuildFailure extends PyError {
  constructor(
    message: string,
    hint: string,
    readonly source: BuiltSource,
    readonly output: string,
    readonly dropped: Dropped | undefined,
  ) {
    super(message, hint);
  }
}

/** Many old `setup.py` files import pkg_resources, which later releases lack. */
export const WITH_PKG_RESOURCES = "setuptools<81";

/** How much of the output's end is searched. Errors that a build has caught and printed come earlier. */
const TAIL = 2000;

const lacking = (module: string, names: string) =>
  new RegExp(`module '${module}' has no attribute '(${names})'|cannot import name '(${names})' from '${module}'`);

/** What old `setup.py` files use of modules that are still there. A match's group names it, unless the row does. */
const DROPPED: [sign: RegExp, last: string, what?: string][] = [
  [lacking("configparser", "SafeConfigParser"), "3.11"],
  [/'\w*ConfigParser' object has no attribute '(readfp)'/, "3.11"],
  [lacking("pkgutil", "ImpImporter"), "3.11"],
  [lacking("ssl", "wrap_socket|match_hostname"), "3.11"],
  [lacking("inspect", "getargspec|formatargspec"), "3.10"],
  [/ValueError: invalid mode: '\w?U\w?'/, "3.10", 'the file mode "U"'],
  [lacking("collections", "(?:Mutable)?(?:Mapping|Sequence|Set)|Iterable|Iterator|Callable"), "3.9"],
  [lacking("platform", "linux_distribution|dist"), "3.7"],
  [lacking("time", "clock"), "3.7"],
  [lacking("ast", "Str|Num|Bytes|NameConstant"), "3.13"],
  // `exec(source)` in a function, and then `locals()["__version__"]` (PEP 667).
  [/locals\(\)\[.*\n(?:.*\n)?KeyError: '__version__'/, "3.12", "a locals() that keeps what exec assigns"],
  [/SyntaxError: Missing parentheses in call to '(?:print|exec)'/, "2.7", "the print statement"],
  [/^\s*except [\w.]+, *\w+:\n(?:.*\n)?SyntaxError/m, "2.7", '"except Error, name"'],
  [/NameError: name '(execfile|unicode|basestring|xrange|raw_input)' is not defined/, "2.7"],
];

/** What build tools have dropped, with the releases that still have it. */
const DROPPED_BY_TOOLS: [sign: RegExp, requirement: string, why: string][] = [
  [/^ModuleNotFoundError: No module named 'pkg_resources'/m, WITH_PKG_RESOURCES, "imports pkg_resources"],
  [/use_2to3 is invalid/, "setuptools<58", "uses 2to3"],
  [/cannot import name '?Feature'?/, "setuptools<46", "uses Feature"],
  // PyYAML 5.4 to 6.0.
  [/AttributeError: .*cython_sources/, "cython<3", "uses cython_sources"],
];

/** What builds took for granted before they were isolated, by module. */
const ONCE_AT_HAND: Record<string, string> = { pip: "pip", numpy: "numpy", Cython: "cython", six: "six" };

/** A further build requirement that the output asks for. Only a build `ofItsDay` gets what was then taken for granted. */
export function cureIn(output: string, ofItsDay: boolean): { requirement: string; why: string } | undefined {
  const [, requirement, why = ""] = DROPPED_BY_TOOLS.find(([sign]) => sign.test(output.slice(-TAIL))) ?? [];
  if (requirement) return { requirement, why };
  const module = missingModule(output);
  const assumed = ofItsDay && Object.hasOwn(ONCE_AT_HAND, module) && ONCE_AT_HAND[module];
  return assumed ? { requirement: assumed, why: `imports ${module}` } : undefined;
}

/** The module for want of which a hook failed, or "". */
export function missingModule(output: string): string {
  return /^ModuleNotFoundError: No module named '(\w+)/m.exec(output.slice(-TAIL))?.[1] ?? "";
}

/** What the build lacked that an older Python than `python` ("3.12") has. */
export function droppedIn(output: string, python: string): Dropped | undefined {
  const module = missingModule(output);
  const last = lastPythonWith(module);
  if (last && !isStandardModule(module, python)) return { what: module, last };
  const tail = output.slice(-TAIL).replaceAll("\r\n", "\n");
  for (const [sign, last, what] of DROPPED) {
    const match = sign.exec(tail);
    const isOlder = last.localeCompare(python, "en", { numeric: true }) < 0;
    if (match && isOlder) return { what: what ?? match[1] ?? match[2] ?? "", last };
  }
  return undefined;
}

/** The end of a program's output, set off from our own words. */
export function quoted(output: string, lines: number): string {
  const shown = output.trim().split(/\r?\n/).slice(-lines);
  return shown.map((line) => `  | ${line}`).join("\n");
}

// Whether an import runs on a given machine, going by the blocks around it. Only the usual ways to ask for the platform,
// Python's version and a type checker are understood; any other condition may hold or not.
import type { Guard } from "../../locate/import-statements";

export interface ImportTarget {
  /** Such as "3.12.1". */
  python: string;
  /** As `sys.platform`. */
  platform: string;
}

export type Likelihood = "certain" | "possible" | "never";

/** Nothing where it cannot be told. */
type Truth = boolean | undefined;

/** `isMain` says that the file is the one that is run, and not imported. */
export function likelihoodOf(guards: Guard[], target: ImportTarget, isMain: boolean): Likelihood {
  const truths = guards.map(({ kind, condition }) => {
    if (kind === "optional" || kind === "later") return kind === "later" ? undefined : false;
    const truth = evaluate(condition.replaceAll("'", '"'), target, isMain);
    return kind === "if" ? truth : not(truth);
  });
  const truth = all(truths);
  return truth === undefined ? "possible" : truth ? "certain" : "never";
}

const not = (truth: Truth): Truth => (truth === undefined ? undefined : !truth);
const all = (truths: Truth[]): Truth =>
  truths.includes(false) ? false : truths.includes(undefined) ? undefined : true;

function evaluate(expression: string, target: ImportTarget, isMain: boolean): Truth {
  const text = expression.trim();
  const inner = (part: string) => evaluate(part, target, isMain);
  const outside = withoutNested(text);
  const split = (word: string) => {
    const at = outside.search(new RegExp(`\\b${word}\\b`));
    return at < 0 ? undefined : [text.slice(0, at), text.slice(at + word.length)];
  };
  const either = split("or");
  if (either) return not(all(either.map((part) => not(inner(part)))));
  const both = split("and");
  if (both) return all(both.map(inner));
  if (/^not\b/.test(text)) return not(inner(text.slice(3)));
  if (/^\( *\)$/.test(outside)) return inner(text.slice(1, -1));
  if (/^((\w+\.)?TYPE_CHECKING|MYPY|False|0)$/.test(text)) return false;
  if (/^(True|1)$/.test(text)) return true;
  if (/^(__name__ *== *"__main__"|"__main__" *== *__name__)$/.test(text)) return isMain;
  return ofVersion(text, target.python) ?? ofPlatform(text, target.platform);
}

/** The text with blanks for what is inside its strings and brackets. */
function withoutNested(text: string): string {
  let depth = 0;
  const plain = text.replace(/"[^"]*"/g, (string) => "_".repeat(string.length));
  return plain.replace(/./gs, (letter) => {
    if (")]}".includes(letter)) depth--;
    const shown = depth > 0 ? " " : letter;
    if ("([{".includes(letter)) depth++;
    return shown;
  });
}

const VERSION_TEST =
  /^(?:sys\.)?version(?:_info)?(\[0\]|\.major|\[1\]|\.minor|\[0?:\d\])? *([<>]=?|[=!]=) *[("]?(\d[\d,. ]*)[)"]?$/;

function ofVersion(text: string, python: string): Truth {
  const named = /^(?:\w+\.)?_?(?:is_?)?py(?:thon)?_?([23])k?$/i.exec(text);
  if (named) return python.startsWith(`${named[1]}.`);
  const [, part = "", operator = "", numbers = ""] = VERSION_TEST.exec(text) ?? [];
  if (!operator || !/^(sys\.|version_info)/.test(text)) return undefined;
  const own = python.split(".").map((number) => Number.parseInt(number, 10));
  const length = /:(\d)/.exec(part)?.[1];
  const left = /\[0\]|major/.test(part)
    ? own.slice(0, 1)
    : length
      ? own.slice(0, +length)
      : part
        ? own.slice(1, 2)
        : own;
  const right = numbers.match(/\d+/g)?.map(Number) ?? [];
  const order = right.map((number, at) => (left[at] ?? -1) - number).find(Boolean) ?? left.length - right.length;
  return operator === "!="
    ? order !== 0
    : order === 0
      ? operator.endsWith("=")
      : operator[0] === (order < 0 ? "<" : ">");
}

/** The values of `sys.platform`, `os.name` and `platform.system()`, and the starts of them that scripts compare with. */
const PLATFORM_WORDS: [word: RegExp, platforms: RegExp][] = [
  [/^(win|win32|win64|windows|nt|mswin)$/i, /^win32/],
  [/^(darwin|mac|macos|osx)$/i, /^darwin/],
  [/^linux2?$/i, /^linux/],
  [/^(posix|unix)$/i, /^(?!win32)/],
  [/^(free|open|net)?bsd\d*$/i, /bsd/],
  [/^(cygwin|msys|java|emscripten|wasi|android|ios|aix|sunos5?|os2)$/i, /^$/],
];

function ofPlatform(text: string, platform: string): Truth {
  const matches = (word: string) => PLATFORM_WORDS.find(([pattern]) => pattern.test(word))?.[1].test(platform);
  // A flag or a function, such as `IS_WINDOWS` or `on_mac()`.
  const flag = /^(?:\w+\.)?_?(?:(?:is|on|IS|ON)_?([a-zA-Z\d]+)(?:\(\))?|([A-Z\d]+))$/.exec(text);
  if (flag) return matches(flag[1] ?? flag[2] ?? "");
  const subject = text.replace(/"[^"]*"/g, "");
  if (!/platform|system|uname|\bos\b|os_?(name|type)|^_ in/i.test(subject) || /\bargs?\b|environ|getenv/.test(subject))
    return undefined;
  if (!/==|!=|\bin\b|startswith/.test(subject)) return undefined;
  const truths = [...text.matchAll(/"([^"]*)"/g)].map(([, word = ""]) => matches(word));
  if (truths.length === 0) return undefined;
  const isAny = not(all(truths.map(not)));
  return /!=|\bnot in\b/.test(subject) ? not(isAny) : isAny;
}

// One cell of a notebook, in IPython's dialect: Python with `%magic` and `!shell` lines.
import { quoteOpenAfter } from "../../locate/inline-metadata";
import { pipInstallLines } from "../../requirements/pip-arguments";

export interface CellCode {
  /** The cell as plain Python, line for line. A magic that loads a module is an import of it. */
  python: string;
  /** What it would have pip install, as the lines of a requirements file. */
  pip: string[];
  /** What it would have conda install. */
  conda: string[];
  /** What runs in place of the lines that install or remove packages, by their index. */
  replacements: Record<number, string>;
  /** The module that it writes to a file, for later cells to import. */
  writes?: string | undefined;
}

/** The cell magics whose body is Python. */
const PYTHON_BODY = /^%%(time|timeit|capture|prun|debug|python3?)\b/;
const SHELL_BODY = /^%%(bash|sh|sx|system|!|script\s+(ba)?sh)(\s|$)/;
/** IPython also takes `pip install` and `conda install` without the `%`. */
const COMMAND =
  /^(\s*)((?:\w+\s*=\s*)?!!?|%(?:sx|system)\s|%(?=(?:pip|conda|mamba|micromamba|uv)\s)|(?=(?:pip|conda)\s+(?:un)?install\s))(.*)$/s;
/** How a `!` line or a magic reads once a notebook has been converted to a script and back. */
const AS_CALL = /^(\s*)get_ipython\(\)\.(?:system\(|run_line_magic\(["'](\w+)["'],\s*)u?(["'])(.*)\3\)\s*$/;
const INSTALLER =
  /^\s*(?:sudo\s+(?:-\w+\s+)*)?(?:\w+=\S*\s+)*(?:(?:yes|echo\s+y)\s*\|\s*)?(?:\S+\s+-m\s*|uv\s+|\S*\/)?(pip[\d.]*|conda|mamba|micromamba|uv(?=\s+(?:add|remove)))\s+(?:-\S+\s+)*(install|add|uninstall|remove|update|upgrade)(?!\S)(.*)$/s;
const CONDA_OPTIONS_WITH_VALUE = /^(-[cnp]|--(channel|name|prefix|file|solver))$/;

export function readCell(source: string): CellCode {
  const cell: CellCode = { python: "", pip: [], conda: [], replacements: {} };
  const lines = source.split("\n");
  const header = source.trimStart();
  const isShell = SHELL_BODY.test(header);
  if (header.startsWith("%%") && !isShell && !PYTHON_BODY.test(header))
    return { ...cell, writes: /^%%(?:write)?file\s+(?:-a\s+)?["']?(?:\.\/)?(\w+)(?:\.py|\/)/.exec(header)?.[1] };
  const python = lines.map(() => "");
  let openQuote = "";
  for (let at = 0; at < lines.length; at++) {
    const first = at;
    let line = (lines[at] ?? "").replace(AS_CALL, (_, indent, magic, _quote, text) =>
      magic ? `${indent}%${magic} ${text}` : `${indent}!${text}`,
    );
    const pattern = isShell ? /^(\s*)()(.*)$/s : COMMAND;
    if (openQuote || !pattern.test(line)) {
      python[at] = openQuote ? line : withoutMagic(line);
      openQuote = quoteOpenAfter(python[at] ?? "", openQuote);
      continue;
    }
    while (line.endsWith("\\") && at + 1 < lines.length) line = `${line.slice(0, -1)} ${lines[++at]}`;
    const [, indent, mark = "", command = ""] = pattern.exec(line) ?? [];
    if (!isShell) python[first] = `${indent}pass`;
    const rest = withoutInstalls(command, cell);
    if (rest === command) continue;
    for (let each = first; each <= at; each++) cell.replacements[each] = "";
    const nothing = isShell ? ":" : mark.includes("=") ? mark.replace(/!+/, "[]") : "pass";
    cell.replacements[first] = indent + (rest ? mark + rest : nothing);
  }
  return { ...cell, python: python.join("\n") };
}

function withoutMagic(line: string): string {
  const [, indent, name, argument = ""] = /^(\s*)(?:[\w, ]+=\s*)?(?:%%?([a-z_]+)|!(?!=))\s*(.*)$/.exec(line) ?? [];
  if (indent === undefined) return line;
  const extension = /^(re)?load_ext$/.test(name ?? "") ? /^[\w.]+/.exec(argument)?.[0] : undefined;
  if (extension && extension !== "autoreload" && extension !== "storemagic") return `${indent}import ${extension}`;
  if (name === "matplotlib" && /^(widget|ipympl)\b/.test(argument)) return `${indent}import matplotlib, ipympl`;
  // Inside brackets, a line that starts with `%` is the rest of an expression, and may close them.
  const unmatched = argument.replace(/\([^()]*\)|\[[^[\]]*\]/g, "").replace(/[^)\]]/g, "");
  return indent + (name === "matplotlib" || name === "pylab" ? "import matplotlib" : `pass${unmatched}`);
}

/** Adds what a shell's command line installs to the cell's lists, and returns its other commands. */
function withoutInstalls(line: string, cell: CellCode): string {
  // Each part is a command with the operator that ends it.
  const parts = line.match(/(?:"[^"]*"|'[^']*'|\s#.*|(?!&&|\|\||;).)+(?:&&|\|\||;)?/gs) ?? [];
  const others = parts.filter((part) => {
    const [, program = "", action, rest = ""] = INSTALLER.exec(part.replace(/(&&|\|\||;)$/, "")) ?? [];
    const words = action === "install" || action === "add" ? argumentsOf(rest) : [];
    if (/^(pip|uv)/.test(program)) cell.pip.push(...pipInstallLines(words));
    else cell.conda.push(...words.flatMap((word, at) => (isCondaPackage(word, words[at - 1]) ? word : [])));
    return !program;
  });
  return others.length === parts.length
    ? line
    : others
        .join("")
        .replace(/(&&|\|\||;)$/, "")
        .trim();
}

function isCondaPackage(word: string | undefined, before = ""): word is string {
  return !!word && !word.startsWith("-") && !CONDA_OPTIONS_WITH_VALUE.test(before);
}

/** The words up to a pipe, a redirection or a comment. One with a variable in it is undefined. `x>=1` is meant as a word. */
function argumentsOf(text: string): (string | undefined)[] {
  const words = text.match(/(?:"[^"]*"|'[^']*'|\{[^}]*\}|[^\s"'|])+|\|/g) ?? [];
  const end = words.findIndex((word) => /^([#|]|[\d&]?>)/.test(word));
  return words
    .slice(0, end < 0 ? undefined : end)
    .map((word) => (/[{$`]/.test(word) ? undefined : word.replace(/"([^"]*)"|'([^']*)'/g, "$1$2").replace(/,$/, "")));
}

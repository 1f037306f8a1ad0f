// Backends read a package's own modules for `__version__` and the like. Only those definitions count, not the code around.

import { basename, dirname, join } from "node:path";
import { type Host, isFile } from "../locate/host";
import { definitions, MODULE_LIMIT, namesBound } from "../locate/project-shape";
import type { Fact } from "../locate/witness";
import { isInside } from "../system/files";
import { factOf } from "./facts";
import { CONFIGURATION } from "./fingerprint";

const FOR_THE_BUILD = /^_*(version|about|release|meta|metadata|pkginfo|(build|setup)\w*)_*\.py$/i;
/** The settings that name a module to ship: setuptools' list, the home of the version, flit's module. */
const NAMING_MODULES =
  /py[-_]modules\s*=\s*(\[[^\]]*\]|.*(\n[ \t]+.*)*)|\battr\s*[=:].*|\.(version|flit\.module)\][^[]*/g;

const OF_OTHER_MODULES = /\b(os|sys|re|io|codecs|platform|subprocess|shutil|sysconfig|setuptools|self)\.[\w.]+/g;

/** Tells code that is edited all day from files that are there for the build. `module` is the project's likely one. */
export function ordinaryCode(host: Host, folder: string, module: string, files: string[]): string[] {
  const configuration = CONFIGURATION.map((name) => host.read(join(folder, name), MODULE_LIMIT)).join("\n");
  const shipped = new Set([module, ...(configuration.match(NAMING_MODULES) ?? []).flatMap(wordsOf)]);
  return files.filter((path) => {
    if (!path.endsWith(".py") || FOR_THE_BUILD.test(basename(path))) return false;
    const isInPackage = dirname(path) !== folder && isFile(host, join(dirname(path), "__init__.py"));
    return isInPackage || isInside(join(folder, "src"), path) || shipped.has(basename(path, ".py"));
  });
}

function wordsOf(text: string): string[] {
  return text.match(/[A-Za-z_]\w*/g) ?? [];
}

/**
 * The names that a setup.py may get from a module: imported, as an attribute, by `exec`, or through a key or pattern.
 * Its comments, prose, entry points and own variables name none.
 */
function namesInScript(script: string): string[] {
  const isName = (word: string) => /^[A-Z_\d]+$|^__/.test(word);
  const code = script
    .replace(OF_OTHER_MODULES, "")
    .replace(/#.*|("""[\s\S]*?"""|'''[\s\S]*?'''|"[^"\n]*"|'[^'\n]*')/g, (_, text = "") =>
      /^["']\w+["']$/.test(text) ? `.${text.slice(1, -1)} ` : ` ${wordsOf(text).filter(isName).join(" ")} `,
    );
  const lines = code.split("\n").filter((line) => !line.trim().startsWith("from "));
  const own = new Set(lines.flatMap(namesBound));
  return [...wordsOf(code).filter((word) => !own.has(word)), ...(code.match(/(?<=\.)\w+/g) ?? [])];
}

/** The names that the configuration takes from modules. */
function namesTaken(host: Host, folder: string): Set<string> {
  const read = (name: string) => host.read(join(folder, name), MODULE_LIMIT);
  const declared = `${read("pyproject.toml")}\n${read("setup.cfg")}`;
  const settings = declared.match(/\b(attr|pattern|expression|getter)\s*[=:].*/g) ?? [];
  const docstring = /^dynamic\s*=[^\]]*description|\[tool\.flit\.metadata\]/m.test(declared) ? ["__doc__"] : [];
  return new Set([...settings.flatMap(wordsOf), ...namesInScript(read("setup.py")), ...docstring]);
}

/** For each module that has any: the definitions that can reach the metadata, with those that they use in turn. */
export function definitionFacts(host: Host, folder: string, files: string[]): Fact[] {
  const names = namesTaken(host, folder);
  const modules = files.map((path) => {
    const source = host.read(path, MODULE_LIMIT);
    const lines = source.split("\n").filter((line) => /^(\w|\s+__version__)/.test(line));
    // What a function is called says nothing, but a value called a version is one.
    for (const name of lines.filter((line) => !/^(def|class) /.test(line)).flatMap(namesBound))
      if (/version|^__(?!all__)\w+__$/i.test(name)) names.add(name);
    return { path, source, bound: [...new Set(lines.flatMap(namesBound))] };
  });
  const usedIn = (bound: string[]) => bound.filter((name) => names.has(name));
  for (let count = 0; count < names.size; ) {
    count = names.size;
    for (const { source, bound } of modules) {
      const used = definitions(source, usedIn(bound)).map((line) =>
        line.startsWith("from ") ? (line.match(/\w+(?= as )/g) ?? []).join(" ") : line,
      );
      for (const word of wordsOf(used.join("\n").replace(/"""[\s\S]*?"""| #.*/g, ""))) names.add(word);
    }
  }
  return modules.flatMap(({ path, bound }) => {
    const own = usedIn([...bound, "__doc__"]);
    return own.length > 0 ? factOf(host, "definitions", [path, ...own].join("\n")) : [];
  });
}

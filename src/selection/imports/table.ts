// Which distribution has a module or a command. A wrong answer runs a stranger's code, so there is no fallback to a
// package of the same name. docs/guides/undeclared-code.md says how packages.txt is made.
import { platformOf } from "../../requirements/one-platform";
import { type Name, normalizeName } from "../../standards/name";
import { memo, once } from "../../system/memo";
import text from "./packages.txt?raw";

export interface KnownPackage {
  name: Name;
  /** What to ask for: mostly the name. */
  requirement: string;
  /** The only `sys.platform` that it is for. */
  platform: string | undefined;
  /** Such as "3.11", where it fails on later ones. */
  lastPython: string | undefined;
}

/** Where the bare name does not give a working module. */
const REQUIREMENTS = new Map([
  ["pkg_resources", "setuptools<81"],
  ["psycopg", "psycopg[binary]"],
]);

/** The last Python on which the package's newest release can be imported. Its metadata does not say. */
const LAST_PYTHON = new Map([
  ["attrdict", "3.9"],
  ["boto", "3.11"],
  ["nose", "3.11"],
  ["pydub", "3.12"],
  ["undetected-chromedriver", "3.11"],
]);

const table = once(() => {
  const usual = new Map<string, Name>();
  const modules = new Map<Name, string[]>();
  const namespaces = new Set<string>();
  for (const line of text.split("\n")) {
    if (line === "" || line.startsWith("#")) continue;
    const [name, ...listed] = line.split(" ") as [Name, ...string[]];
    for (const entry of listed.length > 0 ? listed : [name.replaceAll("-", "_")]) {
      const module = entry.replace(/[()]/g, "");
      if (module === entry) usual.set(module, name);
      memo(modules, name, () => []).push(module);
      for (const outer of prefixesOf(module).slice(0, -1)) namespaces.add(outer);
    }
  }
  return { usual, modules, namespaces };
});

/** `a`, `a.b` and `a.b.c`. */
export function prefixesOf(module: string): string[] {
  return module.split(".").map((_, at, parts) => parts.slice(0, at + 1).join("."));
}

/** Google's libraries also have a module for each version of their service, such as `google.cloud.vision_v1`. */
function withoutServiceVersion(module: string): string {
  return module.startsWith("google.") ? module.replace(/_v\d\w*$/, "") : module;
}

/**
 * The part of a dotted name that one distribution has: `numpy` of `numpy.linalg`, and in a namespace that many share,
 * `google.cloud.storage` of `google.cloud.storage.blob`.
 */
export function distributedPart(module: string): string {
  const { usual, namespaces } = table();
  const prefixes = prefixesOf(module);
  return (
    prefixes.findLast((prefix) => usual.has(withoutServiceVersion(prefix))) ??
    prefixes.find((prefix) => !namespaces.has(prefix)) ??
    module
  );
}

/** The distribution that an import of the module means; nothing if the table does not know. */
export function packageOfModule(module: string): KnownPackage | undefined {
  const part = withoutServiceVersion(distributedPart(module));
  const name = table().usual.get(part);
  if (!name) return undefined;
  return {
    name,
    requirement: REQUIREMENTS.get(part) ?? name,
    platform: platformOf(name),
    lastPython: LAST_PYTHON.get(name),
  };
}

/** This and the next are asked on each `py add`, so they search the text and spare building the table. */
export function isKnownPackage(name: Name): boolean {
  return text.includes(`\n${name} `) || text.includes(`\n${name}\n`);
}

/** The listed module that a package's name may have been meant as: `PIL` for `pil`. */
export function usualModuleNamed(name: Name): string | undefined {
  const spellings = name.replace(/[^a-z0-9]/g, "[-_.]+");
  return new RegExp(` (${spellings})(?=[ \n])`, "i").exec(text.slice(text.search(/^\w/m)))?.[1];
}

/**
 * Whether a package that somebody has declared is likely to have the module: by the table, which also knows forks such
 * as `opencv-python-headless`, or by its name. This is too loose for choosing what to install.
 */
export function mayHaveModule(name: Name, module: string): boolean {
  const part = withoutServiceVersion(distributedPart(module));
  if (
    table()
      .modules.get(name)
      ?.some((each) => each === part || each.startsWith(`${part}.`))
  )
    return true;
  const stem = normalizeName(part);
  const forms = [stem, `py${stem}`, `python-${stem}`, `${stem}py`, `${stem}-py`, `${stem}-python`];
  return forms.includes(name.replace(/-(binary|headless)$/, ""));
}

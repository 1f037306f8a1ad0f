// Works out which facts a local project's build rests on: from what its backend read, and from what compilers would.

import { readdirSync } from "node:fs";
import { basename, dirname, extname, join, relative, resolve, sep } from "node:path";
import { gitFolderOf } from "../locate/git-index";
import { type Host, isFile, SMALL_FILE, upward } from "../locate/host";
import { cacheRoot } from "../locate/places";
import { isVenv } from "../locate/venv";
import type { Fact } from "../locate/witness";
import { isInside } from "../system/files";
import { attempt } from "../system/node-host";
import { factOf } from "./facts";
import { CONFIGURATION } from "./fingerprint";
import { NO_TRACE, type Trace } from "./trace";
import { definitionFacts, ordinaryCode } from "./version-modules";

const PROGRAM = /\.data\/scripts\/[^.]+(\.exe)?$/;
const NATIVE_MODULE = /\.(so|pyd|dylib|dll)$/;
const COMPILED =
  /\.(c|cc|cpp|cxx|h|hh|hpp|hxx|inc|inl|m|mm|cu|cuh|s|asm|pyx|pxd|pxi|rs|f|f77|f90|f95|pyf|i|go|zig|cmake|tp)$/i;
const FOR_COMPILERS =
  /^(Cargo\.(toml|lock)|CMakeLists\.txt|meson\.(build|options)|meson_options\.txt|Makefile|go\.mod)$/;
/** Folders that builds and other tools fill. */
const GENERATED = /^\.|^(__pycache__|node_modules|build|_skbuild|dist|target)$|\.(egg|dist)-info$/;
/** How far above a project its backend is believed to read files of the user's, such as a monorepo's `VERSION`. */
const LEVELS_UP = 3;

export interface LocalBuild {
  /** With links resolved, as the backend sees it. */
  folder: string;
  /** The name that the project's code is likely to be imported by. */
  module: string;
  trace: Trace;
}

/** What is there besides the metadata when an editable install was made. */
export interface EditableResult {
  /** When the build began. */
  started: number;
  /** The paths in the wheel. */
  files: string[];
  /** The text of those that lead imports to the project. */
  redirects: string;
  /** The isolated environment that it was built in, or "". */
  environment: string;
}

function projectFiles(host: Host, folder: string): string[] {
  return attempt(() => readdirSync(folder, { withFileTypes: true }), []).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (!entry.isDirectory()) return entry.name.startsWith(".") ? [] : path;
    return GENERATED.test(entry.name) || isVenv(host, path) || path === cacheRoot(host) ? [] : projectFiles(host, path);
  });
}

function isForCompilers(path: string): boolean {
  return COMPILED.test(path) || FOR_COMPILERS.test(basename(path));
}

/** Those of the paths that are the user's own: in the project or near it, and in no folder of a tool's. */
function usersPaths(host: Host, folder: string, paths: string[]): string[] {
  const near = upward(folder)
    .slice(0, -1)
    .slice(0, LEVELS_UP + 1);
  return paths.filter((path) => {
    const home = near.find((each) => isInside(each, path));
    if (!home || isInside(cacheRoot(host), path) || /[\\/]site-packages[\\/]|\.pyc$/.test(path)) return false;
    if (home !== folder && (basename(path).startsWith(".git") || !isFile(host, path))) return false;
    return !relative(home, path)
      .split(sep)
      .slice(0, -1)
      .some((part) => GENERATED.test(part));
  });
}

function filesRead(host: Host, { folder, trace }: LocalBuild): string[] {
  const written = new Set(trace.written);
  const read = [...new Set(trace.read)].filter((path) => !written.has(path) && !NATIVE_MODULE.test(path));
  return usersPaths(host, folder, read).filter((path) => host.stat(path).kind !== "folder");
}

/** Some backends hand the work to a program in another language, whose reading cannot be watched. */
function filesReadUnseen(host: Host, folder: string): string[] {
  const pyproject = host.read(join(folder, "pyproject.toml"), SMALL_FILE);
  if (!/^build-backend\s*=\s*["'](maturin|mesonpy|uv_build)/m.test(pyproject)) return [];
  const named = [...pyproject.matchAll(/^(?:readme|manifest-path)\s*=\s*["'](.+)["']/gm)].map(([, path = ""]) => path);
  return ["Cargo.toml", "meson.build", ...named].map((name) => join(folder, name)).filter((path) => isFile(host, path));
}

/** The tags, and with `andCommit` the checked-out commit, if the backend took the version from git. */
function gitFacts(host: Host, { folder, trace }: LocalBuild, andCommit: boolean): Fact[] {
  if (!["describe", "tag", "for-each-ref", "rev-list"].some((word) => trace.git.includes(word))) return [];
  const own = upward(folder)
    .map((each) => gitFolderOf(host, each))
    .find(Boolean);
  if (!own) return [];
  const line = (path: string) => host.read(path, SMALL_FILE).trim();
  // A worktree names the folder that has the refs.
  const common = resolve(own, line(join(own, "commondir")));
  const branch = /^ref: (.+)/.exec(line(join(own, "HEAD")))?.[1];
  const commit = andCommit ? [join(own, "HEAD"), ...(branch ? [join(common, branch)] : [])] : [];
  return [join(common, "refs", "tags"), ...commit].map((path) => factOf(host, "git", path));
}

/** For each folder of the files, which of their kind it holds: a pattern such as `*.c` would find a new one. */
function listingFacts(host: Host, files: string[]): Fact[] {
  const suffixes = new Map<string, Set<string>>();
  for (const path of files.filter((each) => extname(each) !== ""))
    suffixes.set(dirname(path), (suffixes.get(dirname(path)) ?? new Set<string>()).add(extname(path)));
  return [...suffixes].map(([folder, own]) => factOf(host, "entries", [folder, ...own].join("\n")));
}

/** What the metadata rests on. */
export function metadataFacts(host: Host, build: LocalBuild, andCommit = true): Fact[] {
  const { folder, module, trace } = build;
  const read = [...new Set([...filesRead(host, build), ...filesReadUnseen(host, folder)])];
  const code = ordinaryCode(host, folder, module, read);
  const whole = read.filter((path) => !code.includes(path));
  const data = whole.filter((path) => !path.endsWith(".py") && dirname(path) !== folder);
  return [
    ...whole.map((path) => factOf(host, "content", path)),
    ...definitionFacts(host, folder, code),
    ...listingFacts(
      host,
      data.filter((path) => trace.listed.includes(dirname(path))),
    ),
    ...gitFacts(host, build, andCommit),
  ];
}

/** What a wheel rests on besides the files that its fingerprint covers. */
export function wheelFacts(host: Host, build: LocalBuild): Fact[] {
  const others = filesRead(host, build).filter(
    (path) => !isInside(build.folder, path) || basename(path).startsWith("."),
  );
  return [...others.map((path) => factOf(host, "content", path)), ...gitFacts(host, build, true)];
}

/** What an editable install rests on: its metadata, where the code lies, what was compiled, and what that made. */
export function editableFacts(host: Host, build: LocalBuild, result: EditableResult): Fact[] {
  const { started, files } = result;
  const { folder, trace } = build;
  const all = projectFiles(host, folder);
  // A module that was up to date is left as it is, and so does not show to be the build's.
  const hasSources = all.some(isForCompilers);
  const modules = all.filter((path) => NATIVE_MODULE.test(path) && (hasSources || host.stat(path).changed >= started));
  const isCompiled = modules.length > 0 || files.some((path) => NATIVE_MODULE.test(path) || PROGRAM.test(path));
  const written = new Set(trace.written);
  const sources = isCompiled ? all.filter((path) => isForCompilers(path) && !written.has(path)) : [];
  // Cython and mypyc compile Python too, and a wheel may carry copies of files.
  const stems = new Set(modules.map((path) => join(dirname(path), `${basename(path).split(".")[0]}.py`)));
  const carried = new Set(files);
  const isCopied = (path: string) =>
    relative(folder, path)
      .split(sep)
      .some((_, at, parts) => carried.has(parts.slice(at).join("/")));
  const copied = all.filter((path) => !written.has(path) && !NATIVE_MODULE.test(path) && isCopied(path));
  const taken = [...copied, ...all.filter((path) => stems.has(path) && !written.has(path))];
  const made = [...modules, ...all.filter((path) => written.has(path)), ...neededAtImport(folder, result)];
  return distinct([
    // A new commit changes only the version's suffix, which is not worth a compiler's minutes.
    ...metadataFacts(host, build, !isCompiled),
    ...[...sources, ...taken].map((path) => factOf(host, "content", path)),
    ...listingFacts(host, [
      ...sources.filter((path) => COMPILED.test(path)),
      ...copied.filter((path) => dirname(path) !== folder),
    ]),
    ...made.map((path) => factOf(host, "kind", path)),
    ...layoutFacts(host, build, files),
  ]);
}

/** An install that compiles at each import, as meson-python's does, goes on using its build's tools and headers. */
function neededAtImport(folder: string, { redirects, environment }: EditableResult): string[] {
  const text = redirects.replaceAll("\\\\", "\\");
  const output = text.includes(join(folder, "build")) ? [join(folder, "build")] : [];
  const usesTools = text.includes(environment) || (output.length > 0 && /\b(ninja|samu)\b/.test(text));
  return environment && usesTools ? [...output, environment] : output;
}

/** Where the code lies. A `.pth` file that leads to it finds new packages by itself; an import hook has a fixed list. */
function layoutFacts(host: Host, { folder, module }: LocalBuild, files: string[]): Fact[] {
  const kindOf = (...parts: string[]) => factOf(host, "kind", join(folder, ...parts));
  const homes = ["src", ""].flatMap((parent) => [kindOf(parent, module), kindOf(parent, `${module}.py`)]);
  const home = homes.find(({ value }) => value !== "absent");
  const isFixed = !home || files.length === 0 || files.some((path) => /^[^/]+\.py$/.test(path));
  return [
    ...(home ? [home] : homes),
    ...(home && dirname(home.subject) !== folder ? [] : [kindOf("src")]),
    ...(isFixed ? [factOf(host, "packages", folder)] : []),
  ];
}

function distinct(facts: Fact[]): Fact[] {
  return [...new Map(facts.map((fact) => [`${fact.kind} ${fact.subject}`, fact])).values()];
}

/** For an editable install whose build was not watched: what such a build usually rests on. */
export function likelyFacts(host: Host, folder: string, module: string): Fact[] {
  const names = ["__init__.py", "__about__.py", "_version.py", "version.py"].map((name) => join(module, name));
  const read = ["", "src"]
    .flatMap((home) => [...names, `${module}.py`, "VERSION"].map((name) => join(folder, home, name)))
    .filter((path) => isFile(host, path));
  return editableFacts(
    host,
    { folder, module, trace: { ...NO_TRACE, read } },
    { started: 0, files: [], redirects: "", environment: "" },
  );
}

/** The files that a person may well save while a slow build runs, as they are before it. */
export function beforeBuild(host: Host, folder: string): Fact[] {
  const sources = projectFiles(host, folder).filter((path) => COMPILED.test(path));
  return [...CONFIGURATION.map((name) => join(folder, name)), ...sources].map((path) => factOf(host, "content", path));
}

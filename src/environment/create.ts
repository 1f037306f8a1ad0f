import { copyFileSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { VERSION } from "../base/release";
import type { Interpreter } from "../interpreters/probe";
import { type Host, isFile, isWindows } from "../locate/host";
import { makeFolder } from "../system/files";
import { activationScripts } from "./activation";
import type { Layout } from "./layout";

/** Writes an empty venv (PEP 405) at the layout's root. Its interpreter must be an installation's, not a venv's. */
export function createVenv(host: Host, layout: Layout): void {
  const { interpreter, root, scripts, prefix } = layout;
  // Were Python left to make this folder, site-packages would seem changed after the first import.
  makeFolder(join(layout.sitePackages, "__pycache__"));
  mkdirSync(scripts);
  if (isWindows(host)) copyLaunchers(host, layout);
  else linkInterpreter(host, layout);
  const name = basename(prefix).startsWith(".") ? basename(dirname(prefix)) : basename(prefix);
  for (const [file, text] of Object.entries(activationScripts(prefix, name, isWindows(host)))) {
    writeFileSync(join(scripts, file), text);
  }
  writeFileSync(join(root, ".gitignore"), "*\n");
  const settings = [
    `home = ${dirname(interpreter.executable)}`,
    "include-system-site-packages = false",
    `version = ${interpreter.version.replace(/[a-z].*/, "")}`,
    `implementation = ${interpreter.markers.platform_python_implementation}`,
    `executable = ${interpreter.executable}`,
    `pylaunch = ${VERSION}`,
    `location = ${JSON.stringify(prefix)}`,
  ];
  writeFileSync(join(root, "pyvenv.cfg"), `${settings.join("\n")}\n`);
}

function linkInterpreter(host: Host, { interpreter, root, scripts }: Layout): void {
  const { major, minor } = interpreter.platform;
  symlinkSync(interpreter.executable, join(scripts, "python"));
  const names = [`python${major}`, `python${major}.${minor}`];
  if (interpreter.freeThreaded) names.push(`python${major}.${minor}t`);
  if (interpreter.implementation === "pypy") names.push("pypy", `pypy${major}`);
  for (const name of names) symlinkSync("python", join(scripts, name));
  // Fedora's and SUSE's Pythons look for compiled packages there.
  if (host.platform === "linux") symlinkSync("lib", join(root, "lib64"));
}

/**
 * A venv's `python.exe` is a small launcher that reads pyvenv.cfg. A Python that ships none is copied instead, with its
 * DLLs.
 */
function copyLaunchers(host: Host, { interpreter, scripts }: Layout): void {
  const home = dirname(interpreter.executable);
  const { major, minor } = interpreter.platform;
  for (const windowed of ["", "w"]) {
    const name = `python${windowed}.exe`;
    const launcher = findLauncher(host, interpreter, windowed);
    const source = launcher ?? (windowed ? join(home, name) : interpreter.executable);
    if (!isFile(host, source)) continue;
    const names = interpreter.freeThreaded ? [name, `python${windowed}${major}.${minor}t.exe`] : [name];
    for (const each of names) copyFileSync(source, join(scripts, each));
    if (launcher || windowed) continue;
    for (const library of host.list(home, "").filter((each) => /\.dll$/i.test(each))) {
      copyFileSync(join(home, library), join(scripts, library));
    }
  }
}

/**
 * Looks in the standard library, as `venv` does: the executable of a Python from the Microsoft Store is an alias with
 * nothing beside it. The names changed in 3.13, and a build from source has them beside the executable.
 */
function findLauncher(host: Host, interpreter: Interpreter, windowed: string): string | undefined {
  const home = dirname(interpreter.executable);
  const name = `venv${windowed}launcher${interpreter.freeThreaded ? "t" : ""}.exe`;
  // A `._pth` file may have moved the standard library, or put it in a zip file.
  const libraries = [interpreter.standardLibrary, join(home, "Lib")].filter(Boolean);
  const inLibraries = libraries.flatMap((library) =>
    [name, `python${windowed}.exe`].map((each) => join(library, "venv", "scripts", "nt", each)),
  );
  return [...inLibraries, join(home, name)].find((path) => isFile(host, path));
}

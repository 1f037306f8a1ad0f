// Commands that find the bundle's Python from where they lie.
import { readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { zipSync } from "fflate";
import { PyError } from "../base/error";
import { attempt } from "../system/node-host";
import { type FileEntry, textEntry } from "./contents";
import type { Runtime } from "./runtime";

/** A command, and the Python file that it runs, by its path from the Python's folder. */
export interface Command {
  name: string;
  program: string;
  gui: boolean;
}

/** Gives a command's file name and content. `toPython` leads from its folder to the Python's. */
export type MakeLauncher = (command: Command, toPython: string) => [name: string, entry: FileEntry];

function shellQuoted(text: string): string {
  return `'${text.replaceAll("'", `'"'"'`)}'`;
}

/**
 * It needs nothing on PATH, and may be started through a link. Python obeys the two variables even with `-I`, and then
 * looks for its library beside another executable.
 */
export function shellLauncher({ executable }: Runtime): MakeLauncher {
  return ({ name, program }, toPython) => {
    const path = (inner: string) => `"$_here"${shellQuoted(`/${posix.join(toPython, inner)}`)}`;
    const script = `#!/bin/sh
case $0 in /*) _self=$0 ;; *) _self=$PWD/$0 ;; esac
while [ -h "$_self" ]; do
  _link=$(command -p readlink "$_self" 2>/dev/null || readlink "$_self") || exit
  case $_link in /*) _self=$_link ;; *) _self=\${_self%/*}/$_link ;; esac
done
_here=$(cd -P "\${_self%/*}/" && pwd) || exit
unset PYTHONEXECUTABLE __PYVENV_LAUNCHER__
exec ${path(executable)} -I ${path(program)} "$@"
`;
    return [name, textEntry(script, true)];
  };
}

/** distlib's launcher, which the Python's pip carries, runs the zip file at its end with the Python named before that. */
export function windowsLauncher({ folder, sitePackages }: Runtime): MakeLauncher {
  return ({ name, program, gui }, toPython) => {
    const file = `${sitePackages}pip/_vendor/distlib/${gui ? "w" : "t"}64.exe`;
    const launcher = attempt(() => readFileSync(join(folder, file)), undefined);
    if (!launcher) throw new PyError(`commands for Windows are made from ${file}, which this Python's archive lacks`);
    const shebang = `#!<launcher_dir>\\${toPython}\\python${gui ? "w" : ""}.exe -I\n`;
    const main = `import os, runpy, sys
runpy.run_path(os.path.join(sys.prefix, *${JSON.stringify(program.split("/"))}), run_name="__main__")
`;
    const zip = zipSync({ "__main__.py": Buffer.from(main) }, { level: 0, mtime: "2000-01-01T00:00" });
    return [`${name}.exe`, { bytes: Buffer.concat([launcher, Buffer.from(shebang), zip]), isExecutable: true }];
  };
}

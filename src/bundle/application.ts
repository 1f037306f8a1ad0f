// A bundle that brings its Python:
//
//   NAME               a launcher for each of the project's commands
//   python/            the Python, with the packages installed and the commands of all of them
//   python/commands/   the code that those commands run
//   python/app/        a script, or the code of a project that is no package
import { posix } from "node:path";
import { PyError } from "../base/error";
import type { WheelToInstall } from "../environment/prepare-wheel";
import { entryProgram } from "../environment/scripts";
import { below, type Contents, type Entry, textEntry } from "./contents";
import { installAll, type Scheme } from "./installing";
import { type Command, type MakeLauncher, shellLauncher, windowsLauncher } from "./launchers";
import type { OwnCode } from "./own-code";
import type { Runtime } from "./runtime";
import startup from "./startup.py?raw";
import type { Target } from "./target";

const PYTHON_FOLDER = "python";
const STARTUP_MODULE = "_pylaunch_bundle";

export interface Application {
  target: Target;
  runtime: Runtime;
  wheels: WheelToInstall[];
  /** Those of the wheels whose commands go to the top. */
  own: WheelToInstall[];
  code: OwnCode;
}

function schemeIn({ sitePackages, scripts }: Runtime, launcher: MakeLauncher): Scheme {
  return {
    library: sitePackages,
    scripts,
    data: "",
    command(name, bytes, gui) {
      const program = `commands/${name}`;
      const [file, entry] = launcher({ name: posix.basename(name), program, gui }, "..");
      return [
        [program, { bytes }],
        [scripts + file, entry],
      ];
    },
  };
}

/** What a wheel has in `.data/scripts`. */
function scriptFilesOf({ wheel }: WheelToInstall): string[] {
  return wheel.files.flatMap(([path]) => /^[^/]+\.data\/scripts\/([^/]+)$/.exec(path)?.[1] ?? []);
}

export function applicationContents({ target, runtime, wheels, own, code }: Application): Contents {
  const launcher = (target.isWindows ? windowsLauncher : shellLauncher)(runtime);
  const scheme = schemeIn(runtime, launcher);
  const installed = installAll(scheme, wheels);
  const replaced = [...installed.keys()].find((path) => path.startsWith(runtime.scripts) && runtime.contents.has(path));
  if (replaced) throw new PyError(`a package would replace the bundle's own ${replaced}`);
  const inside: Contents = new Map([
    ...runtime.contents,
    ...installed,
    ...code.entries.flatMap((entry) => scheme.command(entry.name, Buffer.from(entryProgram(entry)), entry.gui)),
    ...below("app/", code.contents),
    [`${runtime.sitePackages}${STARTUP_MODULE}.py`, textEntry(startup)],
    [`${runtime.sitePackages}${STARTUP_MODULE}.pth`, textEntry(`import ${STARTUP_MODULE}\n`)],
  ]);

  const atTop = (command: Command) => launcher(command, PYTHON_FOLDER);
  const named = ({ name, gui }: Omit<Command, "program">): [string, Entry] =>
    inside.has(`commands/${name}`)
      ? atTop({ name, program: `commands/${name}`, gui })
      : [name, inside.get(runtime.scripts + name) as Entry];
  const top: Contents = new Map([
    ...code.programs.map(({ name, path }) => atTop({ name, program: `app/${path}`, gui: path.endsWith(".pyw") })),
    ...own.flatMap(scriptFilesOf).map((name) => named({ name, gui: false })),
    ...[...own.flatMap(({ wheel }) => wheel.scripts), ...code.entries].map(named),
  ]);
  if ([...top.keys()].some((name) => name.toLowerCase() === PYTHON_FOLDER))
    throw new PyError(`a bundle cannot have a command called ${PYTHON_FOLDER}`, "give it another name");
  return new Map([...top, ...below(`${PYTHON_FOLDER}/`, inside)]);
}

export function commandsIn(contents: Contents): string[] {
  return [...contents.keys()].filter((path) => !path.includes("/")).sort();
}

// The front under the names `python` and `python3`, which `py install --default` gives it.
import { PyError } from "../base/error";
import { type Choice, chooseAsPython } from "../locate/choose";
import { digits } from "../locate/found-python";
import { type Host, isWindows } from "../locate/host";
import { isLauncher, isScript, pythonCommandName } from "../locate/installation";
import { scriptArgument } from "../locate/python-arguments";
import { launchWithConsent } from "./consent";
import type { Launch, Setting, System } from "./launch";

/** `COUNT:TIME`: how many wrapper scripts have been started in a row, and when the last was. */
const WRAPPERS = "PYLAUNCH_WRAPPERS";
const WRAPPER_LIMIT = 16;
/** After this many milliseconds it is no loop, but a program that has run and now starts another Python. */
const WRAPPER_TIME = 2000;

/** The name that we were started by, if it is one of those; else "". Only the first argument has a link's own name. */
export function calledAsPython(host: Host): string {
  return pythonCommandName(host, isWindows(host) ? host.self : (process.argv.at(1) ?? ""));
}

/** Every argument is Python's. */
export function launchAsPython(host: Host, system: System, name: string, args: string[]): Launch {
  // Searching for a Python could mean probing that same wrapper again.
  if (host.variable("PYLAUNCH_PROBING") !== "") throw new PyError(`${name} is py, and no interpreter`);
  const choice = chooseOrExplain(host, name, scriptArgument(args));
  if (isLauncher(host, choice.python)) throw loop(choice.python, name);
  const launch = launchWithConsent(host, system, choice, args);
  if (isScript(host, choice.python)) launch.settings.push(countWrapper(host, choice.python, name));
  return launch;
}

/** The hints name options that only `py` takes. */
function chooseOrExplain(host: Host, name: string, script: string): Choice {
  try {
    return chooseAsPython(host, name, script);
  } catch (error) {
    if (!(error instanceof PyError)) throw error;
    throw new PyError(
      error.message,
      error.hint.split(" --no-venv").join(" py --no-venv").split(" --venv").join(" py --venv"),
      error.exitCode,
    );
  }
}

/** What a script will start cannot be told from outside, and it may be this command. */
function countWrapper(host: Host, wrapper: string, name: string): Setting {
  const last = host.variable(WRAPPERS).split(":");
  const isRecent = Date.now() - Number(last.at(1) ?? "0") < WRAPPER_TIME;
  const count = isRecent ? digits(last.at(0) ?? "") + 1 : 1;
  if (count > WRAPPER_LIMIT) throw loop(wrapper, name);
  return { name: WRAPPERS, value: `${count}:${Math.floor(Date.now())}` };
}

function loop(python: string, name: string): PyError {
  return new PyError(
    `${python} only leads back to the command ${name}, which is py`,
    "make it name a real Python by its path, or remove the command: py uninstall --default",
  );
}

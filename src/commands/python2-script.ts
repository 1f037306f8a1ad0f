import type { Layout } from "../environment/layout";
import { SCRIPT_LIMIT } from "../locate/choose";
import type { Context } from "../system/context";
import { runProgram } from "../system/processes";

/** A line that may be Python 2's `print` or `except`. It could be in a string, so the interpreter has the last word. */
const SUSPECT = /^[ \t]*(print[ \t]+[^\s(=]|except[ \t]+[\w.]+[ \t]*,[ \t]*\w+:)/m;
const COMPILE = "import sys; compile(open(sys.argv[1], 'rb').read(), sys.argv[1], 'exec')";

/** Says so before a script for Python 2 ends in a SyntaxError. `target` is its path as the user wrote it. */
export async function warnOfPython2(context: Context, script: string, target: string, layout: Layout): Promise<void> {
  const { host, ui, inputs } = context;
  if (!SUSPECT.test(host.read(script, SCRIPT_LIMIT))) return;
  const [{ output }, { droppedIn }, { python2Hint }] = await Promise.all([
    runProgram(layout.python, ["-E", "-S", "-c", COMPILE, script]),
    import("../build/failure"),
    import("../interpreters/python2"),
  ]);
  const dropped = droppedIn(output, layout.interpreter.markers.python_version);
  if (!dropped) return;
  // No plan is kept, so that the warning ends when the script is mended.
  inputs.volatile = true;
  ui.warn(`${target} is Python 2 code, since it uses ${dropped.what}; ${python2Hint(host, target)}`);
}

// A venv that was moved or copied still has commands that start the Python at its old place.
import { lstatSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { PyError } from "../../base/error";
import { activationScripts } from "../../environment/activation";
import type { Layout } from "../../environment/layout";
import { readPythonCommand } from "../../environment/repoint";
import { type Host, isFile, isWindows, SMALL_FILE } from "../../locate/host";
import { isVenv, venvScripts, venvSettings } from "../../locate/venv";
import type { Context } from "../../system/context";
import { errorCode, writeAtomically } from "../../system/files";
import { attempt } from "../../system/node-host";

/** The commands that name the Python of another venv, or of one that is gone, each with that venv. */
function strayCommands(host: Host, prefix: string) {
  const scripts = venvScripts(host, prefix);
  return host.list(scripts, "").flatMap((name) => {
    const path = join(scripts, name);
    const command = lstatSync(path).isFile() ? readPythonCommand(host, path) : undefined;
    const other = command ? dirname(dirname(command.python)) : prefix;
    const isStray =
      host.real(other) !== host.real(prefix) && (isVenv(host, other) || !isFile(host, command?.python ?? ""));
    return command && isStray ? { path, command, other } : [];
  });
}

/** Where the venv was before it was moved or copied; nothing if it is in its place. Other makers do not record that. */
export function formerPlace(host: Host, prefix: string): string | undefined {
  const recorded = attempt(() => String(JSON.parse(venvSettings(host, prefix).get("location") ?? "")), undefined);
  if (recorded === undefined) return isVenv(host, prefix) ? strayCommands(host, prefix)[0]?.other : undefined;
  return host.real(recorded) === host.real(prefix) ? undefined : recorded;
}

/** Makes such a venv's commands and activation scripts its own. Its packages stay, whoever installed them. */
export function mendMovedVenv({ host, ui }: Context, layout: Layout): void {
  const { prefix, scripts } = layout;
  const former = formerPlace(host, prefix);
  if (former === undefined) return;
  const name = basename(prefix).startsWith(".") ? basename(dirname(prefix)) : basename(prefix);
  const settings = join(prefix, "pyvenv.cfg");
  try {
    for (const { path, command } of strayCommands(host, prefix))
      writeAtomically(path, command.pointedAt(layout), 0o777);
    for (const [file, text] of Object.entries(activationScripts(prefix, name, isWindows(host))))
      writeAtomically(join(scripts, file), text);
    const location = () => `location = ${JSON.stringify(prefix)}`;
    writeAtomically(settings, host.read(settings, SMALL_FILE).replace(/^location = .*/m, location));
  } catch (error) {
    if (!errorCode(error)) throw error;
    const problem = `the commands of ${prefix} start the Python of ${former}, and cannot be rewritten (${errorCode(error)})`;
    throw new PyError(problem, "keep a venv at the path where it was made");
  }
  ui.note(`${prefix} was moved or copied from ${former}; its commands now start its own Python`);
}

import { PyError, usageError } from "../base/error";
import { uninstallPython } from "../interpreters/install";
import { fullVersion } from "../interpreters/managed";
import { globalPin } from "../locate/defaults";
import { type FoundPython, minorLabel } from "../locate/found-python";
import type { Host } from "../locate/host";
import { prefixOf } from "../locate/installation";
import { parseRequest, requireRequest, satisfies } from "../locate/request";
import { findPython, searchFor } from "../locate/search";
import { managed } from "../locate/sources";
import { venvSettings } from "../locate/venv";
import type { Context } from "../system/context";
import { isInside } from "../system/files";
import { installedTools } from "../tools/receipt";
import type { Run } from "./command";
import { removeDefault, removeGlobalPin } from "./default-python";

/** The tools that would be left without a Python. One that follows a minor version's link moves to another patch. */
function dependentTools(host: Host, going: FoundPython[]): string[] {
  const staying = managed(host).filter(({ path }) => !going.some((python) => python.path === path));
  return installedTools(host)
    .filter(({ prefix }) => {
      const base = venvSettings(host, prefix).get("executable") ?? "";
      const python = going.find(({ path }) => isInside(host.real(prefixOf(host, path)), host.real(base)));
      return (
        python &&
        (isInside(prefixOf(host, python.path), base) ||
          !staying.some((other) => minorLabel(other) === minorLabel(python)))
      );
    })
    .map(({ name }) => name);
}

export const uninstall: Run = async (context, versions, flags) => {
  if (versions.length === 0 && !flags.isOn("default"))
    throw usageError("py uninstall needs a version", "for example: py uninstall 3.12");
  if (versions.length > 0) await removePythons(context, versions, flags.isOn("yes"));
  if (flags.isOn("default")) removeDefault(context);
};

async function removePythons(context: Context, versions: string[], isConfirmed: boolean): Promise<void> {
  const { host, ui } = context;
  const installed = managed(host);
  const matches = versions.flatMap((text) => {
    if (installedTools(host).some(({ name }) => name === text))
      throw usageError(`${text} is a tool, not a Python`, `to remove it: py tool uninstall ${text}`);
    const request = requireRequest(text, "py uninstall");
    const found = installed.filter((python) => satisfies(request, python));
    if (found.length > 0) return found;
    throw usageError(
      `py has not installed a Python ${text}, and removes no other`,
      `it has installed: ${installed.map(fullVersion).join(", ") || "none"}`,
    );
  });
  const going = [...new Set(matches)];
  const label = `Python ${going.map(fullVersion).join(", ")}`;
  const tools = dependentTools(host, going);
  if (tools.length > 0) ui.warn(`these tools depend on it, and will need \`py tool reinstall\`: ${tools.join(", ")}`);
  const answer = isConfirmed || ui.confirm(`Remove ${label}?`);
  if (!answer)
    throw new PyError(
      `${label} was not removed`,
      answer === undefined ? "there is no terminal to ask on; pass --yes" : "",
    );
  for (const python of going) await uninstallPython(context, python);
  ui.note(`Removed ${label}`);
  // A global pin that no Python is left for would stop every launch.
  const pinned = parseRequest(globalPin(host));
  if (pinned && going.some((python) => satisfies(pinned, python)) && !findPython(host, searchFor(pinned, true)))
    removeGlobalPin(context);
}

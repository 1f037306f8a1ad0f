import { PyError, usageError } from "../base/error";
import { uninstallPython } from "../interpreters/install";
import { fullVersion } from "../interpreters/managed";
import { type FoundPython, minorLabel } from "../locate/found-python";
import type { Host } from "../locate/host";
import { prefixOf } from "../locate/installation";
import { requireRequest, satisfies } from "../locate/request";
import { managed } from "../locate/sources";
import { venvSettings } from "../locate/venv";
import { isInside } from "../system/files";
import { installedTools } from "../tools/receipt";
import type { Run } from "./command";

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
  const answer = flags.isOn("yes") || ui.confirm(`Remove ${label}?`);
  if (!answer)
    throw new PyError(
      `${label} was not removed`,
      answer === undefined ? "there is no terminal to ask on; pass --yes" : "",
    );
  for (const python of going) await uninstallPython(context, python);
  ui.note(`Removed ${label}`);
};

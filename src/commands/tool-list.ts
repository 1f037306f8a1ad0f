// `py tool list`.
import { basename, dirname } from "node:path";
import { PyError } from "../base/error";
import type { Host } from "../locate/host";
import { venvProblem, venvSettings, venvVersion } from "../locate/venv";
import type { Context } from "../system/context";
import { formatTable, print } from "../system/reporter";
import { exposedCommands, installedTools, type Tool } from "../tools/receipt";
import type { Run } from "./command";
import { settingsFrom } from "./environment-options";
import type { Flags } from "./parse";

function recordOf(host: Host, tool: Tool) {
  return {
    name: tool.name,
    version: tool.version,
    requirement: tool.request.requirement,
    with: tool.request.with,
    editable: tool.request.editable,
    python: venvVersion(venvSettings(host, tool.prefix)),
    path: dirname(tool.prefix),
    commands: exposedCommands(tool).map((path) => basename(path)),
    problem: venvProblem(host, tool.prefix) || null,
  };
}

export const list: Run = async (context, _args, flags) => {
  const { host, ui } = context;
  const tools = installedTools(host);
  if (flags.isOn("outdated") && tools.length > 0) return listOutdated(context, tools, flags);
  const records = tools.map((tool) => recordOf(host, tool));
  const rows = records.map(({ name, version, python, commands, problem }) => [
    name,
    version,
    python,
    commands.join(", ") + (problem ? `  (broken: ${problem}; run: py tool reinstall ${name})` : ""),
  ]);
  if (flags.text("format") === "json") print(`${JSON.stringify(records, null, 2)}\n`);
  else if (rows.length > 0) print(formatTable([["Tool", "Version", "Python", "Commands"], ...rows]));
  else ui.note("No tools are installed; `py tool install NAME` adds one");
  return 0;
};

/** A tool whose index does not answer does not hide the others. */
async function listOutdated(context: Context, tools: Tool[], flags: Flags): Promise<number> {
  const { host, ui } = context;
  const { newerRelease } = await import("../tools/outdated");
  const settings = settingsFrom(host, flags);
  let status = 0;
  const check = async (tool: Tool) => {
    try {
      const newer = await newerRelease(context, tool, settings);
      return newer ? [{ ...recordOf(host, tool), ...newer }] : [];
    } catch (error) {
      if (!(error instanceof PyError)) throw error;
      ui.error(new PyError(`${tool.name} could not be checked: ${error.message}`, error.hint));
      status = 1;
      return [];
    }
  };
  const records = (await Promise.all(tools.map(check))).flat();
  const rows = records.map(({ name, version, latest, heldBackBy }) => [name, version, latest, heldBackBy.join(", ")]);
  if (flags.text("format") === "json") print(`${JSON.stringify(records, null, 2)}\n`);
  else if (rows.length > 0) print(formatTable([["Tool", "Version", "Latest", "Held back by"], ...rows]));
  else if (status === 0) ui.note("Nothing newer is on the index");
  return status;
}

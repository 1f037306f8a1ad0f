import { basename, isAbsolute } from "node:path";
import { PyError, usageError } from "../base/error";
import { interpreterAt } from "../locate/choose";
import type { Host } from "../locate/host";
import { commandsFolder, dataPath } from "../locate/places";
import { ALL, mergeSettings } from "../requirements/settings";
import type { Name } from "../standards/name";
import { parseRequirement } from "../standards/requirement";
import type { Context } from "../system/context";
import { print } from "../system/reporter";
import { installTool, type Outcome, repeatedJob, type ToolJob, uninstallTool } from "../tools/install-tool";
import { warnIfOffPath } from "../tools/path-advice";
import { exposedCommands, installedTools, requireTool, type Tool } from "../tools/receipt";
import { parseToolSpec } from "../tools/spec";
import { readNamedFiles, withRequirements } from "../workflows/venv/project";
import type { Run } from "./command";
import { runRequestFrom, settingsFrom } from "./environment-options";
import type { Flags } from "./parse";

/** A path is remembered in full, since upgrades run from other folders. */
function pythonOption(host: Host, flags: Flags): string {
  return flags.isOn("python") ? interpreterAt(host, flags.text("python")) || flags.text("python") : "";
}

export const install: Run = async (context, specs, flags) => {
  const { host, ui } = context;
  const options = runRequestFrom(host, flags);
  const listed = await readNamedFiles(context, options);
  for (const text of specs) {
    const { requirement, isLatest } = parseToolSpec(host, text, "the tool's name");
    if (options.local.editable && !requirement.url?.startsWith("file:"))
      throw usageError(`--editable needs a folder, and ${text} is none`);
    const { tool, before, isChanged } = await installTool(context, {
      requirement: { ...requirement, editable: options.local.editable },
      with: withRequirements(context, options.with),
      constraints: listed.constraints,
      python: pythonOption(host, flags),
      expose: [],
      exposeDependenciesOf: flags.isOn("includeDeps") ? [requirement.name] : [],
      settings: mergeSettings(options.settings, listed.settings, { upgrade: isLatest ? [ALL] : [] }),
      mode: isLatest ? "upgrade" : "install",
      force: flags.isOn("force"),
    });
    const commands = exposedCommands(tool).map((path) => basename(path));
    ui.note(
      isChanged
        ? `Installed ${tool.name} ${tool.version}: ${commands.join(", ")}`
        : `${tool.name} ${tool.version} is installed already`,
    );
    const kept = tool.request.with.map(nameOf);
    const dropped = before?.request.with.filter((text) => !kept.includes(nameOf(text))) ?? [];
    if (dropped.length > 0)
      ui.warn(
        `this drops what was added to ${tool.name} earlier: ${dropped.join(", ")}; \`py tool inject\` adds it again`,
      );
  }
  warnIfOffPath(context);
};

function nameOf(requirement: string): Name {
  return parseRequirement(requirement).name;
}

/** The job that keeps a tool at its versions, for a change of what is added to it. */
function amendment({ host }: Context, tool: Tool, flags: Flags): ToolJob {
  return { ...repeatedJob(tool, "amend", "", settingsFrom(host, flags)), force: flags.isOn("force") };
}

export const inject: Run = async (context, [toolName = "", ...texts], flags) => {
  const { host, ui } = context;
  const job = amendment(context, requireTool(host, toolName), flags);
  const added = texts.map((text) => parseToolSpec(host, text, "the package to inject").requirement);
  const names = added.map(({ name }) => name);
  if (names.includes(job.requirement.name))
    throw usageError(`${toolName} is the tool itself`, "to change its version or extras, use: py tool install");
  const { tool, before, isChanged } = await installTool(context, {
    ...job,
    with: [...job.with, ...added],
    expose: [...job.expose, ...(flags.isOn("includeApps") ? names : [])],
    exposeDependenciesOf: [...job.exposeDependenciesOf, ...(flags.isOn("includeDeps") ? names : [])],
  });
  const gained = exposedCommands(tool).filter((path) => !before?.exposed[path]);
  const commands = gained.length > 0 ? `, with the commands: ${gained.map((path) => basename(path)).join(", ")}` : "";
  ui.note(isChanged ? `Added ${texts.join(", ")} to ${tool.name}${commands}` : `${tool.name} has that already`);
  if (gained.length > 0) warnIfOffPath(context);
};

export const uninject: Run = async (context, [toolName = "", ...texts], flags) => {
  const job = amendment(context, requireTool(context.host, toolName), flags);
  const names = texts.map(nameOf);
  const added = job.with.map(({ name }) => name);
  const unknown = names.find((name) => !added.includes(name));
  if (unknown) throw usageError(`${unknown} was not added to ${toolName}`, `these were: ${added.join(", ") || "none"}`);
  const { tool } = await installTool(context, { ...job, with: job.with.filter(({ name }) => !names.includes(name)) });
  context.ui.note(`Removed ${names.join(", ")} from ${tool.name}`);
};

/** Goes through the named tools, or all. One that fails does not stop the others. */
async function repeat(
  context: Context,
  names: string[],
  flags: Flags,
  mode: ToolJob["mode"],
  say: (outcome: Outcome) => string,
): Promise<number> {
  const { host, ui } = context;
  if (flags.isOn("all") === names.length > 0) throw usageError(`name the tools to ${mode}, or pass --all`);
  const settings = mergeSettings(settingsFrom(host, flags), { upgrade: mode === "upgrade" ? [ALL] : [] });
  let status = 0;
  for (const tool of flags.isOn("all") ? installedTools(host) : names.map((name) => requireTool(host, name))) {
    try {
      const job = repeatedJob(tool, mode, pythonOption(host, flags), settings);
      if (isAbsolute(job.python) && host.stat(job.python).kind === "absent") {
        ui.warn(`${tool.name} was installed with ${job.python}, which is gone; the default Python takes its place`);
        job.python = "";
      }
      ui.note(say(await installTool(context, job)));
    } catch (error) {
      if (!(error instanceof PyError)) throw error;
      ui.error(new PyError(`${tool.name} is left as it was: ${error.message}`, error.hint));
      status = 1;
    }
  }
  return status;
}

export const upgrade: Run = (context, names, flags) =>
  repeat(context, names, flags, "upgrade", ({ tool, before, isChanged }) => {
    const held = /[=<]/.test(tool.request.requirement) ? ` within ${tool.request.requirement}` : "";
    if (!isChanged) return `${tool.name} ${tool.version} is the newest${held}`;
    return before?.version === tool.version
      ? `Updated the environment of ${tool.name} ${tool.version}`
      : `Upgraded ${tool.name} from ${before?.version} to ${tool.version}`;
  });

export const reinstall: Run = (context, names, flags) =>
  repeat(context, names, flags, "reinstall", ({ tool }) => `Reinstalled ${tool.name} ${tool.version}`);

export const uninstall: Run = async (context, names) => {
  for (const tool of names.map((name) => requireTool(context.host, name))) {
    await uninstallTool(context, tool);
    context.ui.note(`Uninstalled ${tool.name} ${tool.version}`);
  }
};

export const dir: Run = async ({ host }, _args, flags) =>
  print(`${flags.isOn("bin") ? commandsFolder(host) : dataPath(host, "tools")}\n`);

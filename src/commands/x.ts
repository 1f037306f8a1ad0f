import { PyError, usageError } from "../base/error";
import { type Layout, layoutOf } from "../environment/layout";
import type { Invocation } from "../front/invocation";
import type { Situation } from "../front/situation";
import { requireInterpreter } from "../interpreters/probe";
import { venvProblem, venvPython } from "../locate/venv";
import { mergeSettings } from "../requirements/settings";
import type { HeldBack } from "../resolution/manifest";
import type { Name } from "../standards/name";
import { isExactPin } from "../standards/specifier";
import { REFRESH_AGE } from "../sync/cached-environment";
import type { Context } from "../system/context";
import { toolCommand } from "../tools/find-command";
import { type ProjectVersions, projectVersions } from "../tools/project-version";
import { readTool, toolFolder } from "../tools/receipt";
import { parseToolSpec } from "../tools/spec";
import { withToolPython } from "../tools/with-python";
import { environmentFor } from "../workflows/environment-for";
import { readNamedFiles, withRequirements } from "../workflows/venv/project";
import { runRequestFrom } from "./environment-options";
import type { Flags } from "./parse";
import type { Start } from "./start";

export async function planTool(
  context: Context,
  { target }: Invocation,
  situation: Situation,
  flags: Flags,
): Promise<Start> {
  const { host, inputs } = context;
  if (target === "") throw usageError("py x needs the name of a tool", "for example: py x ruff check");
  const options = runRequestFrom(host, flags);
  const from = flags.text("from") || flags.text("spec");
  const { requirement, command, isLatest } = parseToolSpec(host, from || target, from ? "--from" : "the tool's name");
  const start = (layout: Layout, name: Name): Start => ({
    ...toolCommand(host, layout, name, from ? target : command),
    venv: "",
    layouts: [layout],
    leased: [layout],
  });
  const isInterpreter = !from && target === "python";

  const isOpen = !requirement.url && requirement.specifier.length === 0 && !isLatest;
  const versions = isOpen && situation.project ? projectVersionsIfReadable(context, situation.project) : undefined;
  const project = versions?.mentions(requirement.name) ? versions : undefined;
  const isPlain =
    requirement.extras.length + options.with.length + options.sources.constraintFiles.length === 0 &&
    !options.python &&
    !options.settings.refresh;
  const installed = isOpen && isPlain && !project && (await installedLayout(context, requirement.name));
  if (installed) return start(installed, requirement.name);

  if (isLatest) inputs.volatile = true;
  const listed = await readNamedFiles(context, options);
  const settings = mergeSettings(options.settings, project?.settings ?? {}, listed.settings, {
    upgrade: isLatest ? [requirement.name] : [],
  });
  const more = withRequirements(context, options.with);
  return withToolPython(context, settings, options.python, async (session, heldBack) => {
    const named = await session.distributions.named(requirement);
    const own = isInterpreter ? [] : [named, ...(project?.requirements(session.machine.markers, named.name) ?? [])];
    const isPinned = own.some(({ specifier }) => isExactPin(specifier));
    const onHeldBack = (held: HeldBack) => held.name === named.name && heldBack(held);
    const manifest = { requirements: [...own, ...more], constraints: listed.constraints, onHeldBack };
    return start(await environmentFor(session, manifest, { maxAge: isPinned ? undefined : REFRESH_AGE }), named.name);
  });
}

/** The tool may be just what is needed to mend the project. */
function projectVersionsIfReadable(context: Context, file: string): ProjectVersions | undefined {
  try {
    return projectVersions(context, file);
  } catch (error) {
    if (!(error instanceof PyError)) throw error;
    context.ui.warn(`the project is ignored: ${error.message}`);
    return undefined;
  }
}

async function installedLayout({ host, inputs, ui }: Context, name: Name): Promise<Layout | undefined> {
  inputs.witness("stamp", toolFolder(host, name));
  const tool = readTool(host, name);
  if (!tool) return undefined;
  const python = venvPython(host, tool.prefix);
  inputs.witness("stamp", python);
  const problem = venvProblem(host, tool.prefix);
  if (problem)
    return void ui.warn(`the installed ${name} is broken (${problem}); \`py tool reinstall ${name}\` repairs it`);
  return layoutOf(host, tool.prefix, await requireInterpreter(host, python));
}

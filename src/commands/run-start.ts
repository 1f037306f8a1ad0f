// The program that a name stands for in a prepared environment.
import { basename, join } from "node:path";
import { nearMiss } from "../base/suggest";
import type { Layout } from "../environment/layout";
import { inspectEnvironment } from "../interpreters/inspect";
import { findCommand, isWindows } from "../locate/host";
import { isVenv } from "../locate/venv";
import type { Declaration } from "../project/declaration";
import { knownCommands, packageOfCommand } from "../selection/imports/command-table";
import type { Context } from "../system/context";
import type { RunEnvironment } from "../workflows/run/overlay";
import type { Start } from "./start";

type Command = Pick<Start, "program" | "args">;

export function pythonStart(
  { host }: Context,
  { layout, under, cached, notes = [] }: RunEnvironment,
  args: string[],
): Start {
  const venv = isVenv(host, layout.prefix) ? layout.prefix : "";
  return { program: layout.python, args, venv, layouts: under ? [layout, under] : [layout], leased: cached, notes };
}

export async function commandStart(context: Context, environment: RunEnvironment, name: string): Promise<Start> {
  const start = pythonStart(context, environment, []);
  const { declaration } = environment.outline.project;
  // A dry run has made no environment to look into.
  const command = environment.outline.isNew && !start.venv ? undefined : await commandFor(context, environment, name);
  // The front looks a bare name up on PATH.
  if (command) return { ...start, ...command };
  const missingHint =
    uninstalledCommand(context, declaration, name) ?? undeclaredCommand(context, start, declaration, name);
  return { ...start, program: name, missingHint };
}

function undeclaredCommand(
  { host }: Context,
  { layouts }: Start,
  declaration: Declaration | undefined,
  name: string,
): string {
  const known = packageOfCommand(name);
  if (known) return `to run it with the package ${known} and what the code imports, pass --infer`;
  const own = layouts.flatMap(({ scripts }) => host.list(scripts, "")).map((file) => basename(file, ".exe"));
  const meant = nearMiss(name, [...(declaration?.tasks?.keys() ?? []), ...own, ...knownCommands()]);
  if (meant) return `did you mean: py run ${meant}`;
  return `name its package, as in \`py run --with PACKAGE ${name}\`; or, to run it apart from this environment: py x ${name}`;
}

/** What to say of a name in `[project.scripts]` that the environment lacks because the project is not installed. */
function uninstalledCommand(context: Context, declaration: Declaration | undefined, name: string): string | undefined {
  if (!declaration?.commands.includes(name)) return undefined;
  const member = declaration.workspace?.members.find((each) => each.name === declaration.workspace?.current);
  const { file, package: own } = member ?? declaration;
  const why = own?.isInstalled
    ? "it was not installed; without --deps-only and the like, it is"
    : /^\s*\[build-system\]/m.test(context.inputs.read(file))
      ? "the project is declared not to be a package, so it is not installed; --editable installs it anyway"
      : "the project has no [build-system], so it is not installed; add that table, or pass --editable";
  return `${name} is one of the scripts in ${file}, but ${why}`;
}

async function moduleFile({ host, inputs }: Context, layout: Layout, module: string): Promise<string> {
  inputs.witness("cwd");
  inputs.variable("PYTHONPATH");
  const [top = ""] = module.split(".");
  for (const local of [`${top}.py`, join(top, "__main__.py")]) inputs.witness("kind", join(host.cwd, local));
  return /^[\w.]+$/.test(module) ? ((await inspectEnvironment(host, layout.python, module)).module?.file ?? "") : "";
}

/** That command of the environment, else `-m NAME`; nothing if it has neither. */
async function commandFor(
  context: Context,
  { layout, under }: RunEnvironment,
  name: string,
): Promise<Command | undefined> {
  const { host, inputs } = context;
  inputs.witness("stamp", layout.scripts);
  const own = findCommand(host, name, [layout.scripts]);
  if (own) return { program: own, args: [] };
  if (under) inputs.witness("stamp", under.scripts);
  const inherited = under && findCommand(host, name, [under.scripts]);
  if (inherited) {
    // Its shebang names the venv's own Python, which does not see what --with added. A Windows launcher is a zip.
    const isPython = isWindows(host)
      ? /\.exe$/i.test(inherited) && host.read(inherited, 1 << 20).includes("__main__.py")
      : /^#!.*python|^#!\/bin\/sh\n'''exec'/.test(host.read(inherited, 512));
    return isPython ? { program: layout.python, args: [inherited] } : { program: inherited, args: [] };
  }
  const file = await moduleFile(context, layout, name);
  const isPackage = /__init__\.\w+$/.test(file) || host.stat(file).kind === "folder";
  const isRunnable = isPackage ? (await moduleFile(context, layout, `${name}.__main__`)) !== "" : file.endsWith(".py");
  return isRunnable ? { program: layout.python, args: ["-m", name] } : undefined;
}

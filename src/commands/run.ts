import { dirname, join, resolve } from "node:path";
import { usageError } from "../base/error";
import type { Layout } from "../environment/layout";
import type { Invocation } from "../front/invocation";
import type { Situation } from "../front/situation";
import { inspectEnvironment } from "../interpreters/inspect";
import { SCRIPT_LIMIT } from "../locate/choose";
import { findCommand, isFile, isWindows } from "../locate/host";
import { findInlineMetadata } from "../locate/inline-metadata";
import { isVenv } from "../locate/venv";
import { readProjectIn } from "../project/project";
import type { Name } from "../standards/name";
import type { Context } from "../system/context";
import { attempt } from "../system/node-host";
import type { EnvironmentOptions } from "../workflows/options";
import type { RunEnvironment } from "../workflows/run/overlay";
import { runEnvironment } from "../workflows/run/run-environment";
import { readVenvRecord, updateVenvRecord } from "../workflows/venv-record";
import { environmentOptions } from "./environment-options";
import type { Flags } from "./parse";
import type { Start } from "./start";

export async function planRun(
  context: Context,
  invocation: Invocation,
  found: Situation,
  flags: Flags,
): Promise<Start> {
  const { host, ui } = context;
  const options = environmentOptions(host, flags);
  const code = options.constraintFiles.find((file) => /[\s(;]/.test(file) && !isFile(host, resolve(host.cwd, file)));
  if (code) throw usageError("in py run, -c names a constraints file", "to run code: py run python -c CODE");
  const args: string[] = [];
  let situation = found;
  if (invocation.kind === "url") {
    const script = await (await import("../workflows/run/remote-script")).fetchScript(
      context,
      invocation.target,
      options.settings.offline,
    );
    situation = { ...found, metadata: findInlineMetadata(host.read(script, SCRIPT_LIMIT)) };
    for (const warning of situation.metadata.warnings) ui.warn(`${invocation.target}:${warning}`);
    args.push(script);
  }
  const prepare = (selection: EnvironmentOptions) => withCommand(context, invocation, situation, selection);
  const { environment, command } =
    invocation.target === "pytest" && situation.project && !isNarrowed(options)
      ? await (await import("../workflows/for-tests")).prepareForTests(context, situation, options, prepare)
      : await prepare(options);
  const { layout, under, cached } = environment;
  const venv = isVenv(host, layout.prefix) ? layout.prefix : "";
  const start = { venv, layouts: under ? [layout, under] : [layout], leased: cached };
  if (invocation.kind !== "name") return { ...start, program: layout.python, args };
  // The front looks a bare name up on PATH.
  return {
    ...start,
    ...(command ?? { program: invocation.target, args, ...uninstalledCommand(context, situation, invocation.target) }),
  };
}

type Command = Pick<Start, "program" | "args">;

interface Prepared {
  environment: RunEnvironment;
  command: Command | undefined;
  /** With what was added for the command. */
  options: EnvironmentOptions;
}

/** The options say exactly what is installed. */
function isNarrowed({ noSync, isolated, requirementFiles, onlyGroups }: EnvironmentOptions): boolean {
  return noSync || isolated || requirementFiles.length + onlyGroups.length > 0;
}

/** The environment, with whichever of the project's groups, extras or files has the command or module that it lacks. */
async function withCommand(
  context: Context,
  invocation: Invocation,
  situation: Situation,
  options: EnvironmentOptions,
): Promise<Prepared> {
  const { kind, target } = invocation;
  const isOpen =
    !isNarrowed(options) &&
    situation.metadata.line === 0 &&
    !!(situation.project || situation.requirements) &&
    kind !== "archive";
  const prepare = async (selection: EnvironmentOptions) => {
    const install = (leftOut: Name[]) => runEnvironment(context, invocation, situation, { ...selection, leftOut });
    const environment = await install([]).catch(async (error) => {
      if (!isOpen) throw error;
      const { withoutUnbuilt } = await import("../workflows/unbuilt-lists");
      return withoutUnbuilt(context, { situation, options, target }, error, install);
    });
    const command = kind === "name" ? await commandFor(context, environment, target) : undefined;
    return { environment, command, options: selection };
  };
  const first = await prepare(options);
  if ((kind !== "name" && kind !== "module") || !isOpen) return first;

  const layout = first.environment.under ?? first.environment.layout;
  const name = kind === "module" ? (target.split(".")[0] ?? "") : target;
  // What was added once is kept up to date from then on.
  const wasAdded = (prefix: string) => readVenvRecord(prefix).commands?.includes(name) ?? false;
  if (first.command && !wasAdded(layout.prefix)) return first;
  const { findSource } = await import("../workflows/missing-command");
  const source = await findSource(context, { situation, options, layout, command: name });
  if (!source) return first;
  const isThere =
    !!first.command || (kind === "module" && (await moduleFile(context, first.environment.layout, name)) !== "");
  if (isThere && !wasAdded(layout.prefix)) return first;
  if (!isThere) context.ui.note(`Adding ${source.label}, which has ${name}`);
  const second = await prepare(source.options);
  const { layout: top, under = top, cached } = second.environment;
  if (!cached.includes(under) && !wasAdded(under.prefix))
    updateVenvRecord(under.prefix, { commands: [...(readVenvRecord(under.prefix).commands ?? []), name] });
  return second;
}

/** What to say of a name in `[project.scripts]` that the environment lacks because the project is not installed. */
function uninstalledCommand(context: Context, { project }: Situation, name: string): Pick<Start, "missingHint"> {
  const declaration = project ? attempt(() => readProjectIn(context, dirname(project)), undefined) : undefined;
  if (!declaration?.commands.includes(name)) return {};
  const member = declaration.workspace?.members.find((each) => each.name === declaration.workspace?.current);
  const { file, package: own } = member ?? declaration;
  const why = own?.isInstalled
    ? "it was not installed; without --deps-only and the like, it is"
    : /^\s*\[build-system\]/m.test(context.inputs.read(file))
      ? "the project is declared not to be a package, so it is not installed; --editable installs it anyway"
      : "the project has no [build-system], so it is not installed; add that table, or pass --editable";
  return { missingHint: `${name} is one of the scripts in ${file}, but ${why}` };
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

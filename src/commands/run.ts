import { join, resolve } from "node:path";
import { usageError } from "../base/error";
import type { Invocation } from "../front/invocation";
import type { Situation } from "../front/situation";
import { inspectEnvironment } from "../interpreters/inspect";
import { SCRIPT_LIMIT } from "../locate/choose";
import { findCommand, isFile, isWindows } from "../locate/host";
import { findInlineMetadata } from "../locate/inline-metadata";
import { isVenv } from "../locate/venv";
import type { Context } from "../system/context";
import type { RunEnvironment } from "../workflows/overlay";
import { runEnvironment } from "../workflows/run-environment";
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
    const script = await (await import("../workflows/remote-script")).fetchScript(
      context,
      invocation.target,
      options.settings.offline,
    );
    situation = { ...found, metadata: findInlineMetadata(host.read(script, SCRIPT_LIMIT)) };
    for (const warning of situation.metadata.warnings) ui.warn(`${invocation.target}:${warning}`);
    args.push(script);
  }
  const environment = await runEnvironment(context, invocation, situation, options);
  const { layout, under, cached } = environment;
  const command =
    invocation.kind === "name"
      ? await commandFor(context, environment, invocation.target)
      : { program: layout.python, args };
  const venv = isVenv(host, layout.prefix) ? layout.prefix : "";
  return { ...command, venv, layouts: under ? [layout, under] : [layout], leased: cached };
}

/** That command of the environment, else `-m NAME`, else the name itself, for the front to look up on PATH. */
async function commandFor(
  { host, inputs }: Context,
  { layout, under }: RunEnvironment,
  name: string,
): Promise<Pick<Start, "program" | "args">> {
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
  inputs.witness("cwd");
  inputs.variable("PYTHONPATH");
  const [top = ""] = name.split(".");
  for (const local of [`${top}.py`, join(top, "__main__.py")]) inputs.witness("kind", join(host.cwd, local));
  const fileOf = async (module: string) => (await inspectEnvironment(host, layout.python, module)).module?.file ?? "";
  const file = /^[\w.]+$/.test(name) ? await fileOf(name) : "";
  const isPackage = /__init__\.\w+$/.test(file) || host.stat(file).kind === "folder";
  const isRunnable = isPackage ? (await fileOf(`${name}.__main__`)) !== "" : file.endsWith(".py");
  return isRunnable ? { program: layout.python, args: ["-m", name] } : { program: name, args: [] };
}

// What a run needs and its environment lacks.
import { join } from "node:path";
import { readInstalled } from "../../environment/installed";
import { belongsToAnotherPython } from "../../front/steps";
import { unimportable } from "../../interpreters/inspect";
import { findCommand, folderList } from "../../locate/host";
import { statedRequirements } from "../../project/declaration";
import { packageOfCommand } from "../../selection/imports/command-table";
import { addedFolders, ModuleFinder } from "../../selection/imports/finder";
import { type Guess, type Guesses, guessOf, guessPackages, merged } from "../../selection/imports/guess";
import { importTargetOf, type NeededImport, neededImports } from "../../selection/imports/needed";
import { mayHaveModule } from "../../selection/imports/table";
import { isStandardModule } from "../../standards/standard-library";
import type { Context } from "../../system/context";
import { withRequirements } from "../venv/project";
import type { Needs } from "./needs";
import type { RunEnvironment } from "./overlay";
import type { RunRequest } from "./run-project";

export async function findLacking(
  context: Context,
  needs: Needs,
  environment: RunEnvironment,
  request: RunRequest,
): Promise<Guesses> {
  const { host } = context;
  const { layout, under, outline } = environment;
  const { project } = outline;
  const target = importTargetOf(layout.interpreter.markers);
  const folders = [layout, ...(under ? [under] : [])].map(({ sitePackages }) => sitePackages);
  const modules = new ModuleFinder(host, [...folders, ...folders.flatMap((folder) => addedFolders(host, folder))]);
  // A dry run has installed nothing, so names have to tell.
  const planned = request.dryRun ? [...outline.changes.add, ...withRequirements(context, request.with)] : [];
  const isThere = (module: string) =>
    isStandardModule(module, target.python) ||
    modules.has(module) ||
    planned.some(({ name }) => mayHaveModule(name, module));

  const started = needs.commands ?? [];
  const commands = started
    .filter((name) => !isThere(name) && !planned.some((each) => each.name === packageOfCommand(name)))
    .flatMap((name) => guessForCommand(context, name, environment) ?? []);
  // `jupyter lab` needs only JupyterLab, which brings the `jupyter` command along.
  const isImplied = ({ name }: Guess) =>
    name === "jupyter" && commands.some((each) => /^jupyter-/.test(`${each.commands}`));

  const stated = project.declaration ? statedRequirements(project.declaration) : [];
  // A project that declares its packages has its reasons for what it imports only later, and leaves to an extra.
  const isOptional = ({ module, isCertain }: NeededImport) =>
    !isCertain &&
    ((needs.isCollection && project.kind === "project" && commands.length === 0) ||
      stated.some(({ name }) => mayHaveModule(name, module)));
  let missing = neededImports(context, needs.program, target).filter(
    (needed) =>
      !isThere(needed.module) && !isOptional(needed) && !commands.some((each) => each.commands.includes(needed.module)),
  );
  // Import hooks, eggs and the system's packages show only to Python itself.
  if (missing.length > 0 && !request.dryRun) {
    const confirmed = await unimportable(
      host,
      layout.python,
      missing.map(({ module }) => module),
    );
    missing = missing.filter(({ module }) => confirmed.includes(module));
  }

  const { guesses, unknown } = guessPackages(missing, target.platform);
  const installed = folders.flatMap((folder) => readInstalled(host, folder));
  // The version that is there lacks the module, and the same name would give no other.
  const isInstalled = ({ requirement }: Guess) => installed.some(({ name }) => name === requirement);
  const forImports = guesses.map((guess) => ({ ...guess, isCertain: guess.isCertain && !needs.isCollection }));
  return {
    guesses: merged([...commands.filter((guess) => !isImplied(guess)), ...forImports]).filter(
      (guess) => !isInstalled(guess),
    ),
    unknown,
  };
}

/** Nothing if the command is at hand. One that belongs to another Python would not see the environment's packages. */
function guessForCommand(
  { inputs }: Context,
  name: string,
  { layout, under, outline }: RunEnvironment,
): Guess | undefined {
  const known = packageOfCommand(name);
  if (!known || outline.project.declaration?.commands.includes(name)) return undefined;
  const host = inputs.watchedHost();
  if (findCommand(host, name, [layout.scripts, ...(under ? [under.scripts] : [])])) return undefined;
  inputs.witness("cwd");
  if ([`${name}.py`, join(name, "__main__.py")].some((path) => inputs.isFile(join(host.cwd, path)))) return undefined;
  const onPath = findCommand(host, name, folderList(host, "PATH"));
  return onPath && !belongsToAnotherPython(host, onPath) ? undefined : { ...guessOf(known), commands: [name] };
}

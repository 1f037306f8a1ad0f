// What a run needs and its environment lacks.
import { join } from "node:path";
import { readInstalled } from "../../environment/installed";
import type { Layout } from "../../environment/layout";
import { isPip } from "../../front/no-sync";
import { belongsToAnotherPython } from "../../front/steps";
import { unimportable } from "../../interpreters/inspect";
import { findCommand, folderList } from "../../locate/host";
import { statedRequirements } from "../../project/declaration";
import { packageOfCommand } from "../../selection/imports/command-table";
import { addedFolders, ModuleFinder } from "../../selection/imports/finder";
import { type Guess, type Guesses, guessOf, guessPackages, merged } from "../../selection/imports/guess";
import { importTargetOf, type NeededImport, neededImports } from "../../selection/imports/needed";
import { isKnownPackage, mayHaveModule, packageOfModule } from "../../selection/imports/table";
import { markerHolds } from "../../standards/marker";
import type { Name } from "../../standards/name";
import { formatRequirement, type Requirement } from "../../standards/requirement";
import { allows } from "../../standards/specifier";
import { isStandardModule } from "../../standards/standard-library";
import { parseVersion } from "../../standards/version";
import type { Context } from "../../system/context";
import { type Project, withRequirements } from "../venv/project";
import type { Needs } from "./needs";
import type { Install } from "./notebook-installs";
import type { RunEnvironment } from "./overlay";
import type { RunRequest } from "./run-project";

/** What an environment has. A dry run has installed nothing, so there the names of the packages have to tell. */
interface Contents {
  hasModule(name: string): boolean;
  hasCommand(name: string): boolean;
}

export async function findLacking(
  context: Context,
  needs: Needs,
  environment: RunEnvironment,
  request: RunRequest,
): Promise<Guesses> {
  const { host } = context;
  const { layout, under, outline } = environment;
  const { project } = outline;
  const layouts = under ? [layout, under] : [layout];
  const planned = request.dryRun ? [...outline.changes.add, ...withRequirements(context, request.with)] : [];
  const contents = contentsOf(
    context,
    layouts,
    planned.map(({ name }) => name),
  );
  const forCommands = guessForCommands(context, needs, contents, project);

  const target = importTargetOf(layout.interpreter.markers);
  const stated = project.declaration ? statedRequirements(project.declaration) : [];
  // A project that declares its packages has its reasons for what it imports only later, and leaves to an extra.
  const isOptional = ({ module, isCertain }: NeededImport) =>
    !isCertain &&
    ((needs.isCollection && project.kind === "project" && forCommands.length === 0) ||
      stated.some(({ name }) => mayHaveModule(name, module)));
  // A command of the environment is the same in every folder, and so is its plan.
  const modules = needs.program.modules?.filter((name) => needs.isModule || !contents.hasCommand(name));
  const unseen = neededImports(context, { ...needs.program, modules }, target).filter(
    (needed) => !contents.hasModule(needed.module) && !isOptional(needed),
  );
  // Import hooks, eggs and the system's packages show only to Python itself.
  const names = unseen.map(({ module }) => module);
  const confirmed = names.length > 0 && !request.dryRun ? await unimportable(host, layout.python, names) : names;
  const missing = unseen.filter(({ module }) => confirmed.includes(module));

  const installed = layouts.flatMap(({ sitePackages }) => readInstalled(host, sitePackages));
  const present = [...(request.dryRun ? outline.changes.add : []), ...installed];
  const named = ((await needs.installs?.list()) ?? [])
    .filter(({ requirement }) => isUnmet(requirement, present, layout))
    .map((install) => guessOfInstall(install, missing));
  const { guesses, unknown } = guessPackages(
    missing.filter(({ module }) => !named.some(({ modules }) => modules.includes(module))),
    target.platform,
  );
  // The version that is there lacks the module, and the same name would give no other.
  const isInstalled = ({ requirement }: Guess) => installed.some(({ name }) => name === requirement);
  const forImports = guesses.map((guess) => ({ ...guess, isCertain: guess.isCertain && !needs.isCollection }));
  const guessed = merged([...forCommands, ...forImports]).filter(
    (guess) => !isInstalled(guess) && !named.some(({ name }) => name === guess.name),
  );
  // Nobody can tell which modules a package has that the table does not know.
  return { guesses: [...named, ...guessed], unknown: named.every(({ name }) => isKnownPackage(name)) ? unknown : [] };
}

function isUnmet(
  { name, specifier, extras, marker }: Requirement,
  present: { name: Name; version: string | undefined }[],
  { interpreter }: Layout,
): boolean {
  if (!markerHolds(marker, interpreter.markers)) return false;
  const version = parseVersion(present.find((each) => each.name === name)?.version ?? "");
  return !version || !allows(specifier, version) || extras.length > 0;
}

/** The author's choice of a package stands for its modules, also where the table would give another. */
function guessOfInstall({ place, requirement }: Install, missing: NeededImport[]): Guess {
  const served = missing.filter(({ module }) => mayHaveModule(requirement.name, module));
  return {
    ...guessOf(formatRequirement({ ...requirement, marker: undefined })),
    place,
    modules: served.map(({ module }) => module),
    isCertain: served.some(({ isCertain }) => isCertain),
  };
}

function contentsOf({ host }: Context, layouts: Layout[], planned: Name[]): Contents {
  const folders = layouts.map(({ sitePackages }) => sitePackages);
  const modules = new ModuleFinder(host, [...folders, ...folders.flatMap((folder) => addedFolders(host, folder))]);
  const python = layouts[0]?.interpreter.markers.python_version ?? "";
  const scripts = layouts.map((layout) => layout.scripts);
  return {
    hasModule: (module) =>
      isStandardModule(module, python) || modules.has(module) || planned.some((name) => mayHaveModule(name, module)),
    hasCommand: (command) =>
      findCommand(host, command, scripts) !== "" || planned.some((name) => name === packageOfCommand(command)),
  };
}

function guessForCommands({ inputs }: Context, needs: Needs, contents: Contents, project: Project): Guess[] {
  const { commands = [] } = needs;
  const host = inputs.watchedHost();
  return commands.flatMap((name, at) => {
    // `jupyter lab` needs only JupyterLab, which brings the `jupyter` command along.
    if (commands.some((other) => other.startsWith(`${name}-`))) return [];
    const isModule = needs.isModule && at === 0;
    const forCommand = packageOfCommand(name);
    // Every venv gets a pip when one is asked for.
    const known = forCommand ?? (needs.isModule && !isPip(name) ? packageOfModule(name)?.requirement : undefined);
    if (!known || contents.hasModule(name) || contents.hasCommand(name)) return [];
    inputs.witness("cwd");
    const isOwn = [`${name}.py`, join(name, "__main__.py")].some((path) => inputs.isFile(join(host.cwd, path)));
    if (isOwn || project.declaration?.commands.includes(name)) return [];
    // One that belongs to another Python would not see the environment's packages.
    const onPath = isModule ? "" : findCommand(host, name, folderList(host, "PATH"));
    if (onPath && !belongsToAnotherPython(host, onPath)) return [];
    return { ...guessOf(known), [forCommand ? "commands" : "modules"]: [name] };
  });
}

// What a run needs and its environment lacks.
import { join } from "node:path";
import { readInstalled } from "../../environment/installed";
import type { Layout } from "../../environment/layout";
import { belongsToAnotherPython } from "../../front/steps";
import { unimportable } from "../../interpreters/inspect";
import { findCommand, folderList } from "../../locate/host";
import { statedRequirements } from "../../project/declaration";
import { packageOfCommand } from "../../selection/imports/command-table";
import { addedFolders, ModuleFinder } from "../../selection/imports/finder";
import { type Guess, type Guesses, guessOf, guessPackages, merged } from "../../selection/imports/guess";
import { importTargetOf, type NeededImport, neededImports } from "../../selection/imports/needed";
import { isKnownPackage, mayHaveModule } from "../../selection/imports/table";
import { markerHolds } from "../../standards/marker";
import type { Name } from "../../standards/name";
import { formatRequirement, type Requirement } from "../../standards/requirement";
import { allows } from "../../standards/specifier";
import { isStandardModule } from "../../standards/standard-library";
import { parseVersion } from "../../standards/version";
import type { Context } from "../../system/context";
import { withRequirements } from "../venv/project";
import type { Needs } from "./needs";
import type { Install } from "./notebook-installs";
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

  const installed = folders.flatMap((folder) => readInstalled(host, folder));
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
  const guessed = merged([...commands.filter((guess) => !isImplied(guess)), ...forImports]).filter(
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

// Finds the group, the extra or the file that has a command which a project's environment lacks.
import { dirname } from "node:path";
import type { Layout } from "../environment/layout";
import type { Situation } from "../front/situation";
import { baseOf, requireTarget } from "../interpreters/obtain";
import { type Name, normalizeName } from "../standards/name";
import { readVenv } from "../sync/read-venv";
import type { Context } from "../system/context";
import { SilentReporter } from "../system/reporter";
import { declaredSources, listedSources, type Search, type Source, unlessFaulty } from "./command-sources";
import { projectSpec } from "./environment-spec";
import { specToRun } from "./find-spec";
import type { EnvironmentOptions } from "./options";
import { openSession } from "./session";
import { pinsFor } from "./spec-pins";
import { pythonMismatch } from "./target-venv";

/** Commands that are not called like their package. */
const PACKAGES: Record<string, string> = {
  "py-test": "pytest",
  "django-admin": "django",
  "sphinx-build": "sphinx",
  "sphinx-apidoc": "sphinx",
  "jupyter-lab": "jupyterlab",
  "jupyter-notebook": "notebook",
  "pip-compile": "pip-tools",
  "pip-sync": "pip-tools",
  "pyproject-build": "build",
  "lint-imports": "import-linter",
  dmypy: "mypy",
  stubgen: "mypy",
  stubtest: "mypy",
  poe: "poethepoet",
  cz: "commitizen",
};

/** How many sources are resolved, one after the other, to see whether a plugin in them brings the package along. */
const MAX_TRIES = 3;

export interface Lacking {
  situation: Situation;
  options: EnvironmentOptions;
  layout: Layout;
  command: string;
}

/** The source to add, if one has the command's package. What cannot be read offers nothing. */
export async function findSource(outer: Context, lacking: Lacking): Promise<Source | undefined> {
  const context = { ...outer, ui: new SilentReporter(outer.host) };
  const wanted = packageOf(lacking.command);
  const search = await prepareSearch(context, lacking);
  if (!search) return undefined;
  const isLocked = search.locked.includes(wanted);
  const declared = (mayDeclare(search, wanted) && (await unlessFaulty(declaredSources(search)))) || [];
  const sources = ranked([...declared, ...(await listedSources(search, declared))]);
  const has = ({ requirements }: Source, test: (name: Name) => boolean) => requirements.some(({ name }) => test(name));
  let tries = 0;
  for (const source of sources) {
    if (has(source, (name) => name === wanted)) return source;
    const hasPlugin = has(source, (name) => name.startsWith(`${wanted}-`));
    const isLikely = isLocked && !source.options.added ? true : hasPlugin && tries++ < MAX_TRIES;
    if (isLikely && (await unlessFaulty(brings(search, lacking.situation, source, wanted)))) return source;
  }
  return undefined;
}

export function packageOf(command: string): Name {
  const name = normalizeName(command);
  return Object.hasOwn(PACKAGES, name) ? normalizeName(PACKAGES[name] ?? "") : name;
}

export async function prepareSearch(
  context: Context,
  { situation, options, layout }: Omit<Lacking, "command">,
): Promise<Search | undefined> {
  const { project, requirements } = situation;
  const folder = project ? dirname(project) : situation.folder;
  const inUse = await unlessFaulty(specToRun(context, options, situation));
  const isDormant = !inUse?.isProject;
  const spec = isDormant && project ? await unlessFaulty(projectSpec(context, options, folder)) : inUse;
  // A venv that somebody filled by hand is not rebuilt for the sake of one command.
  const criteria = { python: "", requiresPython: spec?.requiresPython ?? "", versionFile: situation.versionFile };
  if (!inUse && spec && situation.venv && pythonMismatch(context.host, layout.interpreter, criteria)) return undefined;
  const interpreter = baseOf(context.host, requireTarget(layout.interpreter));
  const session = await openSession(context, spec?.settings ?? options.settings, interpreter, layout.prefix);
  return {
    session,
    present: readVenv(session, layout),
    options,
    folder,
    declaration: spec?.declaration,
    followed: isDormant || options.added ? requirements : "",
    isDormant,
    locked: spec?.lock?.packages.map(({ name }) => name) ?? [],
  };
}

/** A setup.py that is not in use is not run just to learn that it has no `ls`. */
function mayDeclare({ session, declaration, isDormant }: Search, wanted: Name): boolean {
  if (!isDormant || !declaration?.package || declaration.package.metadata) return true;
  const texts = declaration.files.map((file) => normalizeName(session.context.inputs.read(file)));
  return texts.some((text) => text.split(/[^a-z0-9-]+/).some((word) => `${word}-`.startsWith(`${wanted}-`)));
}

/** Those for tests or development first, and then the smallest. */
function ranked(sources: Source[]): Source[] {
  const purpose = ({ name }: Source) =>
    /^(tests?|testing|dev|devel|develop|development|local)$/i.test(name) ? 0 : /test|dev/i.test(name) ? 1 : 2;
  return sources.toSorted(
    (a, b) =>
      +a.isLastResort - +b.isLastResort || purpose(a) - purpose(b) || a.requirements.length - b.requirements.length,
  );
}

/** Whether the package is among all that would be installed with the source. */
async function brings(
  { session, present }: Search,
  situation: Situation,
  source: Source,
  wanted: Name,
): Promise<boolean> {
  const options = { ...source.options, dryRun: true };
  const spec = await specToRun(session.context, options, situation);
  return !!spec && (await pinsFor(session, spec, options, present)).some(({ name }) => name === wanted);
}

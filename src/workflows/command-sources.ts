// The places in a project from which `py run` could add packages: extras, groups, and other lists of requirements.
import { join } from "node:path";
import { PyError } from "../base/error";
import type { VenvContents } from "../distributions/venv-contents";
import type { Declaration } from "../project/declaration";
import { type OtherList, otherLists } from "../project/other-lists";
import { Reading } from "../project/reading";
import { extrasIn } from "../project/ties";
import { readRequirementFiles } from "../requirements/requirements-file";
import type { CoreMetadata } from "../standards/core-metadata";
import { type Name, normalizeName } from "../standards/name";
import type { Requirement } from "../standards/requirement";
import { selectedProject } from "./member-selection";
import type { EnvironmentOptions } from "./options";
import { metadataOf } from "./project-roots";
import { namesIn } from "./selection";
import type { Session } from "./session";

export interface Source {
  /** What it is called, which tells what it is for. */
  name: string;
  /** As in `the group "test"`. */
  label: string;
  /** The options that include it. */
  options: EnvironmentOptions;
  /** What it adds, with the project's own extras that it names spelled out. */
  requirements: Requirement[];
  /** It serves only if no other does: it is a task runner's, or brings the whole workspace along. */
  isLastResort: boolean;
}

export interface Search {
  session: Session;
  present: VenvContents;
  options: EnvironmentOptions;
  /** The project's or, if there is none, that of the requirements files. */
  folder: string;
  declaration: Declaration | undefined;
  /** The requirements.txt that the environment follows instead of the project; "" if there is none. */
  followed: string;
  /** The project's dependencies are not installed either, as when a venv is used as it is. */
  isDormant: boolean;
  /** The packages in the project's lock. */
  locked: Name[];
}

/** Nothing in the place of a fault that a user could act on. */
export function unlessFaulty<T>(result: Promise<T>): Promise<T | undefined> {
  return result.catch((error) => (error instanceof PyError ? undefined : Promise.reject(error)));
}

/** The project's extras and groups. In a workspace, then also those of the members that are not selected. */
export async function declaredSources(search: Search): Promise<Source[]> {
  const { declaration, options } = search;
  if (!declaration) return [];
  // Whatever is added, what the environment followed so far stays in it.
  const base = search.isDormant ? await withFiles(search, []) : options;
  const whole = { ...base, packages: [], allPackages: true };
  const hasOthers = !!declaration.workspace && options.packages.length === 0;
  return [
    ...(await selectionSources(search, declaration, base, search.isDormant)),
    ...(hasOthers ? await selectionSources(search, declaration, whole, true) : []).map((source) => ({
      ...source,
      label: source.name ? `the whole workspace with ${source.label}` : "the whole workspace",
      isLastResort: true,
    })),
  ];
}

async function selectionSources(
  { session, present }: Search,
  declaration: Declaration,
  options: EnvironmentOptions,
  hasBase: boolean,
): Promise<Source[]> {
  const { roots } = await selectedProject(session.distributions, declaration, { ...options, depsOnly: true }, present);
  const local = new Map<Name, CoreMetadata>();
  for (const member of declaration.workspace?.members ?? [])
    local.set(member.name, await metadataOf(session.distributions, member, present));
  if (roots.project?.metadata) local.set(roots.project.name, roots.project.metadata);
  const source = (name: string, label: string, list: Requirement[], change: Partial<EnvironmentOptions>) => ({
    name,
    label,
    options: { ...options, ...change },
    requirements: spelledOut(list, local),
    isLastResort: false,
  });
  const refused = [...namesIn(options.noGroups), ...(options.dev ? [] : ["dev"])];
  const allowed = (lists: Map<Name, Requirement[]>) => [...lists].filter(([name]) => !refused.includes(name));
  return [
    ...(hasBase ? [source("", `the project in ${declaration.folder}`, roots.base, {})] : []),
    ...allowed(roots.groups).map(([name, list]) =>
      source(name, `the group "${name}"`, list, { groups: [...options.groups, name] }),
    ),
    ...allowed(roots.extras).map(([name, list]) =>
      source(name, `the extra "${name}"`, list, { extras: [...options.extras, name] }),
    ),
  ];
}

/** A requirement on a local project stands for the extras that it names, or else for what the project always needs. */
function spelledOut(requirements: Requirement[], local: Map<Name, CoreMetadata>): Requirement[] {
  const all = new Set(requirements);
  for (const { name, extras } of all) {
    for (const requirement of local.get(name)?.requires ?? []) {
      const needs = extrasIn(requirement.marker).map(normalizeName);
      if (extras.length === 0 ? needs.length === 0 : needs.some((extra) => extras.includes(extra)))
        all.add(requirement);
    }
  }
  return [...all];
}

/** Requirements files in the usual places, and the environments of task runners. */
export async function listedSources(search: Search, declared: Source[]): Promise<Source[]> {
  const lists = otherLists(search.session.context, search.folder).filter(
    ({ name, files }) => !files.includes(search.followed) && (search.options.dev || name !== "dev"),
  );
  const sources = await Promise.all(lists.map((list) => unlessFaulty(listedSource(search, list, declared))));
  return sources.flatMap((source) => source ?? []);
}

async function listedSource(search: Search, list: OtherList, declared: Source[]): Promise<Source> {
  const reading = new Reading(search.session.context, () => search.folder);
  const options = await withFiles(search, list.files, list.lines.map(reading.line));
  const named = (kind: string, names: string[]) =>
    declared.filter(({ label }) => names.some((name) => label === `the ${kind} "${normalizeName(name)}"`));
  const [extras, groups] = [named("extra", list.extras), named("group", list.groups)];
  const own = await readRequirementFiles(
    search.session.context,
    { requirements: list.files, constraints: [] },
    search.folder,
    true,
  );
  return {
    name: list.name,
    label: list.label,
    options: {
      ...options,
      extras: [...options.extras, ...extras.map(({ name }) => name)],
      groups: [...options.groups, ...groups.map(({ name }) => name)],
    },
    requirements: [
      ...own.requirements,
      ...list.lines.map(reading.line),
      ...[...extras, ...groups].flatMap(({ requirements }) => requirements),
    ],
    isLastResort: list.isRunners,
  };
}

/** The options with more requirements. A project that states no dependencies keeps them in its requirements.txt. */
async function withFiles(search: Search, files: string[], more: Requirement[] = []): Promise<EnvironmentOptions> {
  const { session, folder, declaration, followed, options } = search;
  const beside = join(folder, "requirements.txt");
  const stated = declaration?.package ? declaration.package.metadata?.requires : [];
  const statesNone =
    stated?.every(({ marker }) => extrasIn(marker).length > 0) && declaration?.dependencies.length === 0;
  const main = followed || (statesNone && session.context.inputs.isFile(beside) ? beside : "");
  const requirements = [...(main ? [main] : []), ...files];
  const listed = await readRequirementFiles(session.context, { requirements, constraints: [] }, folder, true);
  return { ...options, added: { ...listed, requirements: [...listed.requirements, ...more], folder } };
}

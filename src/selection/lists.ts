// Requirements files and the environments of task runners, as requirement sets.
import { join } from "node:path";
import type { Declaration } from "../project/declaration";
import { type OtherList, otherLists } from "../project/other-lists";
import { Reading } from "../project/reading";
import { extrasIn } from "../project/ties";
import { readRequirementFiles } from "../requirements/requirements-file";
import { normalizeName } from "../standards/name";
import type { Context } from "../system/context";
import { undefinedOnError } from "../system/errors";
import type { Catalog, RequirementSet } from "./catalog";

/** A list that cannot be read offers nothing. `catalog` has the extras and groups that a list may name. */
export async function listedSets(
  context: Context,
  declaration: Declaration,
  catalog: Catalog,
): Promise<RequirementSet[]> {
  const { folder, files: own } = declaration;
  const main = join(folder, "requirements.txt");
  const dependencies =
    leavesDependenciesToFile(declaration) && !own.includes(main) && context.inputs.isFile(main) ? [main] : [];
  const lists = otherLists(context, folder).filter(({ files }) => !files.some((file) => own.includes(file)));
  const sets = lists.map((list) => undefinedOnError(setOf(context, folder, list, dependencies, catalog)));
  return (await Promise.all(sets)).flatMap((set) => set ?? []);
}

/** A requirements file that is installed beside a project. */
export function setOfRequirements({
  file,
  dependencies: requirements,
  constraints,
  settings,
}: Declaration): RequirementSet {
  const listed = { requirements, constraints, settings };
  return { kind: "list", name: "", label: file, requirements, extras: [], groups: [], listed };
}

/** A project that states no dependencies keeps them in its requirements.txt, which any other list then needs too. */
function leavesDependenciesToFile({ package: own, dependencies }: Declaration): boolean {
  const stated = own ? own.metadata?.requires : [];
  return dependencies.length === 0 && !!stated?.every(({ marker }) => extrasIn(marker).length > 0);
}

async function setOf(
  context: Context,
  folder: string,
  { name, label, source, isRunners, files, lines, extras, groups }: OtherList,
  alongside: string[],
  catalog: Catalog,
): Promise<RequirementSet> {
  const read = (requirements: string[]) =>
    readRequirementFiles(context, { requirements, constraints: [] }, folder, true);
  const own = await read(files);
  const all = alongside.length > 0 ? await read([...new Set([...alongside, ...files])]) : own;
  const written = lines.map(new Reading(context, () => folder).line);
  const named = (kind: string, names: string[]) =>
    catalog.sets.filter((set) => set.kind === kind && names.some((each) => normalizeName(each) === set.name));
  const included = [...named("extra", extras), ...named("group", groups)];
  return {
    kind: "list",
    name,
    label,
    source,
    requirements: [...own.requirements, ...written, ...included.flatMap((set) => set.requirements)],
    extras: included.flatMap((set) => set.extras),
    groups: included.flatMap((set) => set.groups),
    listed: { ...all, requirements: [...all.requirements, ...written] },
    isLastResort: isRunners,
  };
}

// What a project's files say beside its lock.
import { dirname, resolve } from "node:path";
import { statedRequirements } from "../../project/declaration";
import { declaredMetadata } from "../../project/project";
import type { ResolveContext } from "../../resolution/resolve-context";
import { type Selected, selectedRequirements } from "../../resolution/roots";
import type { Name } from "../../standards/name";
import type { LockedPackage, Pylock } from "../../standards/pylock";
import type { Requirement } from "../../standards/requirement";
import type { Stated } from "../coverage";
import { mirrorOf } from "../entry-origin";
import type { Declared } from "./lock-use";

/** Every requirement, constraint and override in the project's files, selected or not. */
export function allDeclared(declared: Declared | undefined): Requirement[] {
  if (!declared) return [];
  const { declaration, roots } = declared;
  const ofMembers = (declaration.workspace?.members ?? []).flatMap((member) => [
    ...(member.package.metadata?.requires ?? []),
    ...[...member.groups.values()].flat(),
  ]);
  return [
    ...statedRequirements(declaration),
    ...roots.base,
    ...(roots.project?.metadata?.requires ?? []),
    ...ofMembers,
    ...declaration.constraints,
    ...declaration.overrides,
  ];
}

export async function statedBeside(
  resolving: ResolveContext,
  lock: Pylock,
  declared: Declared,
  selected: Selected,
  entries: LockedPackage[],
): Promise<Stated> {
  const { declaration, roots } = declared;
  const members = declaration.workspace?.members ?? [];
  const local = new Map<Name, readonly Requirement[]>();
  for (const { name, directory } of lock.traits.followsProject ? entries : []) {
    const folder = directory?.path && resolve(dirname(lock.file), directory.path, directory.subdirectory ?? "");
    const member = members.find((each) => each.name === name)?.package.metadata;
    const metadata = member ?? (folder ? declaredMetadata(resolving.context, folder, true) : undefined);
    // The tools differ on whether a dependency's own indexes count.
    if (metadata) local.set(name, member?.requires ?? metadata.requires.map((each) => ({ ...each, index: undefined })));
  }
  if (roots.project) local.set(roots.project.name, roots.project.metadata?.requires ?? []);
  const named = (list: Requirement[]) => Promise.all(list.map((each) => resolving.distributions.named(each)));
  const requirements = await named(selectedRequirements(roots, selected));
  const placed = [...allDeclared(declared), ...requirements].filter(({ url }) => url);
  return {
    requirements,
    local,
    project: roots.project?.name,
    constraints: declaration.constraints,
    overrides: declaration.overrides,
    placed: new Set([...placed, ...members].map(({ name }) => name)),
    mirror: mirrorOf(resolving),
  };
}

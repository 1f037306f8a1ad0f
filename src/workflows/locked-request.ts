// What the options ask of a lock, and what the project's files say beside it.
import { dirname, resolve } from "node:path";
import { usageError } from "../base/error";
import type { Stated } from "../lock/coverage";
import { mirrorOf } from "../lock/entry-origin";
import { isOurs } from "../lock/pins";
import type { LockRequest } from "../lock/selection";
import { statedRequirements } from "../project/declaration";
import { declaredMetadata } from "../project/project";
import type { ResolveContext } from "../resolution/resolve-context";
import { everything, type Selected, selectedRequirements } from "../resolution/roots";
import type { Name } from "../standards/name";
import type { LockedPackage, Pylock } from "../standards/pylock";
import type { Requirement } from "../standards/requirement";
import type { EnvironmentOptions } from "./options";
import { DEV, namesIn, select } from "./selection";
import type { Declared } from "./update-lock";

export function lockRequest(lock: Pylock, declared: Declared | undefined, options: EnvironmentOptions): LockRequest {
  // A frozen workspace's members may be absent from the folder, so only the lock knows them all.
  const isByLock =
    options.frozen && !!lock.foreign && (options.allPackages || !declared?.declaration.workspace?.current);
  return {
    selected: selectedOf(lock, declared, options),
    roots: declared?.roots,
    members: (isByLock ? undefined : declared?.roots.members) ?? namedMembers(lock, options),
  };
}

function selectedOf(lock: Pylock, declared: Declared | undefined, options: EnvironmentOptions): Selected {
  const own = declared ? everything(declared.roots) : { extras: [], groups: [] };
  // A foreign lock may have the groups of other members, or not tell them from extras.
  const locked = lock.foreign && declared ? own : lock;
  const extras = [...new Set([...locked.extras, ...own.extras])];
  const groups = [...new Set([...locked.groups, ...own.groups])];
  const file = lock.foreign && declared ? declared.declaration.file : lock.file;
  if (!lock.foreign?.installsAll) {
    const stated = declared?.roots.defaultGroups ?? declared?.declaration.defaultGroups;
    const byLock =
      lock.defaultGroups.length > 0 && !lock.foreign
        ? isOurs(lock)
          ? lock.defaultGroups
          : [...lock.defaultGroups, DEV]
        : undefined;
    const byTool = lock.foreign && !lock.foreign.graph && !declared ? lock.defaultGroups : undefined;
    const defaultGroups = (stated ?? byTool ?? byLock)?.filter((name) => groups.includes(name));
    return select(options, { extras, groups, defaultGroups }, file);
  }
  const isLocked = (name: Name) => lock.groups.includes(name);
  // To PDM every group is for development.
  const defaultGroups = options.dev ? groups.filter(isLocked) : [];
  const selected = select(options, { extras, groups, defaultGroups }, file);
  const isNarrowed = !options.dev || selected.withoutBase || options.extras.length > 0;
  const unwanted = namesIn(options.noGroups);
  const implied = isNarrowed ? [] : extras.filter((name) => isLocked(name) && !unwanted.includes(name));
  return { ...selected, extras: [...new Set([...selected.extras, ...implied])] };
}

function namedMembers({ foreign, file }: Pylock, { packages, allPackages }: EnvironmentOptions): Name[] | undefined {
  const members = foreign?.graph?.members;
  if (!members?.length) return undefined;
  if (allPackages) return foreign?.graph?.root ? members : undefined;
  const named = namesIn(packages);
  const unknown = named.find((name) => !members.includes(name));
  if (unknown) throw usageError(`${file} has no member "${unknown}"`, `its members are: ${members.join(", ")}`);
  return named.length > 0 ? named : undefined;
}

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
  for (const { name, directory } of lock.foreign ? entries : []) {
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

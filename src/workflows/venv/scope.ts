// A project as the flags see it: its chosen members, its lock brought up to date, and all that can be selected in it.
import { usageError } from "../../base/error";
import type { VenvContents } from "../../distributions/venv-contents";
import type { Declared, LockUse } from "../../lock/install/lock-use";
import { usableLock } from "../../lock/install/locked-pins";
import { lockedWorkspace, refuseNamesakes } from "../../lock/install/locked-workspace";
import { selectableInLock, selectableInProject } from "../../lock/install/selectable";
import { isOurs } from "../../lock/pins";
import type { LockRequest } from "../../lock/selection";
import { type Declaration, emptyDeclaration } from "../../project/declaration";
import type { ResolveContext } from "../../resolution/resolve-context";
import type { Selected } from "../../resolution/roots";
import { type Catalog, catalogOf } from "../../selection/catalog";
import type { SelectionFlags } from "../../selection/flags";
import { asLockGroups, selectedProject } from "../../selection/members";
import { metadataOf, rootsOf } from "../../selection/project-roots";
import { markerHolds } from "../../standards/marker";
import type { Name } from "../../standards/name";
import type { Pylock } from "../../standards/pylock";
import type { Project } from "./project";
import type { SelectionRequest } from "./request";

export interface Scope extends Pick<SelectionRequest, "selection" | "local"> {
  project: Project;
  /** None if there is only a lock to go by. */
  declared: Declared | undefined;
  lockUse: LockUse | undefined;
  catalog: Catalog;
}

export async function scopeOf(
  resolving: ResolveContext,
  found: Project,
  given: SelectionRequest,
  present: VenvContents,
): Promise<Scope> {
  // A lock that is taken as it is knows the members whose folders an image does not have yet.
  const isTakenAsItIs = given.lockMode === "frozen" || !found.declaration;
  const workspace = found.lock && isTakenAsItIs ? lockedWorkspace(found.lock, found.declaration) : undefined;
  if (found.lock && found.declaration && isTakenAsItIs) refuseNamesakes(found.lock, found.declaration);
  const project = workspace ? { ...found, declaration: workspace } : found;
  const request: SelectionRequest = workspace ? { ...given, lockMode: "frozen" } : given;
  const { distributions, machine } = resolving;
  const { selection, local, lockMode: mode } = request;
  const { lock, isLockRenewable: isRenewable, constraints } = project;
  refuseSelection(project, selection);
  let declaration = project.declaration ?? (lock ? undefined : emptyDeclaration("", project.folder));
  if (declaration && lock && isLockAlone(declaration, lock, request)) declaration = undefined;
  // A URL has to be fetched to learn its package's name, which is of no use if it is for another machine.
  if (declaration && !lock) {
    const dependencies = declaration.dependencies.filter(({ marker }) => markerHolds(marker, machine.markers));
    declaration = { ...declaration, dependencies };
  }
  const declared = declaration && (await selectedProject(distributions, declaration, selection, local, present));
  const members = (declaration?.workspace?.members ?? []).map((each) => metadataOf(distributions, each, present));
  const own = [...(await Promise.all(members)), ...[declared?.roots.project?.metadata ?? []].flat()];
  const scope = { project, selection, local, declared };
  if (!lock)
    return {
      ...scope,
      lockUse: undefined,
      catalog: catalogOf(selectableInProject(declared as Declared), declared, own),
    };

  // Our lock of a workspace is made from all of its members, whichever are chosen.
  const whole = declaration?.workspace && isOurs(lock) ? declaration : undefined;
  const roots = whole && (await rootsOf(distributions, whole, local, present));
  const locked =
    whole && roots ? { declaration: whole, roots: { ...roots, members: declared?.roots.members } } : declared;
  const use = { lock, mode, declared: locked, isRenewable, constraints };
  const lockUse = { ...use, lock: await usableLock(resolving, use) };
  const selectable =
    whole && declared ? selectableInProject(declared) : selectableInLock(lockUse.lock, declared, project.declaration);
  return { ...scope, lockUse, catalog: catalogOf(selectable, declared, own) };
}

export function refuseSelection({ kind, declaration, lock }: Project, selection: SelectionFlags): void {
  if (lock && isOurs(lock) && !declaration && selection.packages.length > 0)
    throw usageError(`--package ${selection.packages[0]}: ${lock.file} is not the lock of a workspace`);
  if (kind === "project" || (kind === "script" && lock)) return;
  const there = kind === "none" ? "none" : `only ${kind === "script" ? "a script" : declaration?.file}`;
  const { extras, groups, onlyGroups, packages } = selection;
  if (extras.length + groups.length + onlyGroups.length > 0)
    throw usageError(`--extra and --group need a project, but here there is ${there}`);
  if (packages.length > 0) throw usageError(`--package needs a workspace, but here there is ${there}`);
}

/** A container's layer of dependencies lacks the sources from which a backend would compute metadata. */
function isLockAlone(declaration: Declaration, { graph }: Pylock, { lockMode, local }: SelectionRequest): boolean {
  const projects = declaration.workspace?.members ?? [declaration];
  const needsProject = !!graph && !graph.requirements;
  const isComputed = projects.some(({ package: own }) => own && !own.metadata);
  return lockMode === "frozen" && local.without === "all" && !needsProject && isComputed;
}

/** What some parts of the project ask of its lock. */
export function lockRequestOf({ project, declared, selection }: Scope, use: LockUse, parts: Selected): LockRequest {
  const { lock, mode } = use;
  const { workspace } = project.declaration ?? {};
  const selected =
    project.declaration && workspace && declared && isOurs(lock)
      ? asLockGroups(project.declaration, declared, selection, parts)
      : parts;
  // A frozen workspace's members may be absent from the folder, so only the lock knows them all.
  const isByLock = mode === "frozen" && !!lock.graph?.requirements && (selection.allPackages || !workspace?.current);
  const members =
    (isByLock ? undefined : declared?.roots.members) ?? membersInLock(lock, selection, workspace?.current);
  return { selected, roots: use.declared?.roots, members };
}

function membersInLock({ graph, file }: Pylock, selection: SelectionFlags, current?: Name): Name[] | undefined {
  const members = graph?.members;
  if (!members?.length) return undefined;
  if (selection.allPackages) return graph?.root ? members : undefined;
  const named = selection.packages.length === 0 && current ? [current] : selection.packages;
  const unknown = named.find((name) => !members.includes(name));
  if (unknown) throw usageError(`${file} has no member "${unknown}"`, `its members are: ${members.join(", ")}`);
  return named.length > 0 ? named : undefined;
}

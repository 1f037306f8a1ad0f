// Completes a declaration with what only the project's build backend knows.
import type { DistributionDatabase } from "../distributions/database";
import type { Origin } from "../distributions/origin";
import type { VenvContents } from "../distributions/venv-contents";
import type { Declaration } from "../project/declaration";
import { memberGroup, memberRequirement } from "../project/members";
import { folderUrl } from "../project/reading";
import { knownCandidate, type PackageCandidate } from "../resolution/candidate";
import type { Roots } from "../resolution/roots";
import type { CoreMetadata } from "../standards/core-metadata";
import type { Name } from "../standards/name";
import { UNKNOWN_VERSION } from "../standards/pyproject";
import type { Requirement } from "../standards/requirement";
import type { LocalInstall } from "./flags";

/** All that a lock of the project is made from. */
export async function rootsOf(
  distributions: DistributionDatabase,
  declaration: Declaration,
  install: LocalInstall,
  present: VenvContents,
): Promise<Roots> {
  if (declaration.workspace) return workspaceRoots(distributions, declaration, present);
  const project = await projectCandidate(distributions, declaration, install, present);
  const itself = (extras: Name[]): Requirement[] => (project ? [{ name: project.name, extras, specifier: [] }] : []);
  const named = (list: Requirement[]) => Promise.all(list.map((each) => distributions.named(each)));
  const groups = new Map<Name, Requirement[]>();
  for (const [name, list] of declaration.groups) groups.set(name, await named(list));
  return {
    base: [...itself([]), ...(await named(declaration.dependencies))],
    extras: new Map(project?.metadata?.extras.map((extra) => [extra, itself([extra])])),
    groups,
    project,
  };
}

/** Any member can be installed without the others, so nothing is always needed, and each is a group of the lock. */
async function workspaceRoots(
  distributions: DistributionDatabase,
  { folder, groups: own, defaultGroups, workspace }: Declaration,
  present: VenvContents,
): Promise<Roots> {
  const members = workspace?.members ?? [];
  const root = members.find((member) => member.folder === folder);
  const extras = new Map<Name, Requirement[]>();
  const groups = new Map(own);
  for (const member of members) {
    groups.set(memberGroup(member.name), [memberRequirement(member)]);
    for (const extra of (await metadataOf(distributions, member, present)).extras) {
      if (member === root) extras.set(extra, [memberRequirement(member, [extra])]);
      else groups.set(memberGroup(member.name, `extra:${extra}`), [memberRequirement(member, [extra])]);
    }
    for (const [name, list] of member === root ? [] : member.groups)
      groups.set(memberGroup(member.name, `group:${name}`), list);
  }
  const installed = (root ? [root] : members).map(({ name }) => memberGroup(name));
  const byDefault = (defaultGroups ?? []).filter((name) => own.has(name));
  return { base: [], extras, groups, project: undefined, defaultGroups: [...installed, ...byDefault] };
}

type LocalProject = Pick<Declaration, "folder" | "requiresPython" | "package">;

function originOfProject(folder: string, editable = true): Origin {
  return { url: folderUrl(folder), hashes: [], direct: true, editable };
}

/** As the project's files state it, else as it was installed, else from its backend. */
export async function metadataOf(
  distributions: DistributionDatabase,
  { folder, package: own }: LocalProject,
  present: VenvContents,
  source = originOfProject(folder),
): Promise<CoreMetadata> {
  return own?.metadata ?? builtMetadata(distributions, source, undefined, present);
}

function builtMetadata(
  distributions: DistributionDatabase,
  source: Origin,
  name: Name | undefined,
  present: VenvContents,
) {
  const installed = present.installed.find((each) => each.metadata !== "" && present.isCurrent(each, source));
  return installed
    ? distributions.metadataOfInstalled(installed, source)
    : distributions.metadataOfDirect(source, name);
}

export async function projectCandidate(
  distributions: DistributionDatabase,
  project: LocalProject,
  { editable, without }: LocalInstall,
  present: VenvContents,
): Promise<PackageCandidate | undefined> {
  const { folder, requiresPython, package: own } = project;
  if (!own) return undefined;
  const source = originOfProject(folder, editable);
  const origin = without === "nothing" && (own.isInstalled || editable === true) ? source : undefined;
  const metadata = await metadataOf(distributions, project, present, source);
  const isAsked = metadata.version === UNKNOWN_VERSION && origin;
  const { version } = isAsked ? await builtMetadata(distributions, source, metadata.name, present) : metadata;
  // A stated requires-python has already chosen the interpreter, unless --python overrode it.
  return knownCandidate(
    { ...metadata, version, requiresPython: requiresPython === "" ? metadata.requiresPython : "" },
    origin,
  );
}

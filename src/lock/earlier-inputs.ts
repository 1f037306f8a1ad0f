// Revisions 1 and 2 of our lock have one digest of all that they were made from. It must stay as it is, so that they stay current.
import { digest } from "../base/digest";
import type { DistributionDatabase } from "../distributions/database";
import { originOf } from "../distributions/origin";
import { shapingSettings } from "../requirements/settings";
import { formatMarker } from "../standards/marker";
import { formatRequirement, type Requirement } from "../standards/requirement";
import { type LockSubject, placeOf } from "./inputs";

export async function earlierDigest(
  distributions: DistributionDatabase,
  { declaration, roots, folder }: LockSubject,
  revision: number,
): Promise<string> {
  const place = (url: string) => JSON.stringify(placeOf(url, folder));
  const spell = (requirement: Requirement) => {
    const { url, index, editable } = requirement;
    const isPlaced = url && (revision > 1 || url.startsWith("file:"));
    const text = formatRequirement(isPlaced ? { ...requirement, url: place(url) } : requirement);
    return revision > 1 ? [text, index && place(index), editable && "-e"].filter(Boolean).join(" ") : text;
  };
  const followed = new Set<string>();
  const describe = async (requirement: Requirement): Promise<unknown> => {
    const { url, name } = requirement;
    if (!url?.startsWith("file:") || followed.has(url)) return spell(requirement);
    followed.add(url);
    return [
      spell(requirement),
      await list((await distributions.metadataOfDirect(originOf(requirement), name, false)).requires),
    ];
  };
  const list = async (requirements: Requirement[]) => {
    const described: string[] = [];
    const ordered = requirements.toSorted((a, b) => (a.name < b.name ? -1 : +(a.name > b.name)));
    for (const requirement of ordered) described.push(JSON.stringify(await describe(requirement)));
    return described.sort();
  };
  const parts: unknown[] = [declaration.requiresPython, declaration.toolTable, [...roots.extras.keys()].sort()];
  parts.push(await list([...roots.base, ...(roots.project?.metadata?.requires ?? [])]));
  for (const name of [...roots.groups.keys()].sort()) parts.push(name, await list(roots.groups.get(name) ?? []));
  if (revision > 1) {
    const { constraints, overrides, environments, conflicts, defaultGroups, manager, settings } = declaration;
    for (const name of [...roots.extras.keys()].sort()) parts.push(await list(roots.extras.get(name) ?? []));
    parts.push(
      constraints
        .filter((each) => !declaration.siblings?.includes(each))
        .map(spell)
        .sort(),
      overrides.map(spell).sort(),
      environments.map(formatMarker),
      conflicts,
      roots.defaultGroups ?? defaultGroups,
    );
    const portable = (_: string, value: unknown) =>
      typeof value === "string" && /^(https?|file):/.test(value) ? place(value) : value;
    if (manager) parts.push(JSON.stringify(shapingSettings(settings), portable));
  }
  return digest(JSON.stringify(parts));
}

// What a list of requirements cannot say goes into [tool.uv.sources], where uv reads it too: that a name means a member
// of the workspace, or an editable folder.
import { dirname } from "node:path";
import { usageError } from "../../base/error";
import type { Declaration } from "../../project/declaration";
import { addRequirement } from "../../project/edit/change";
import type { DependencyFile, DependencyList } from "../../project/edit/dependency-file";
import { folderUrl } from "../../project/reading";
import type { Name } from "../../standards/name";
import { formatRequirement, parseRequirement, type Requirement } from "../../standards/requirement";
import { placeFrom, type Requested } from "../graph/requested";
import type { Edit } from "./edit";

/** The URL of the folder of another member of the project's workspace. */
function memberUrl(declaration: Declaration | undefined, name: Name): string | undefined {
  const folder = declaration?.workspace?.members.find((member) => member.name === name)?.folder;
  return folder ? folderUrl(folder) : declaration?.siblings?.find((each) => each.name === name)?.url;
}

/** Adds a member or an editable folder by its name, with a source. False if it is neither, and is yet to be added. */
export function addWithSource(
  { before: { declaration }, settingsFile }: Edit,
  file: DependencyFile,
  lists: DependencyList[],
  { requirement, typed }: Requested,
): boolean {
  const { name, url, editable } = requirement;
  const { sources } = file;
  if (!sources) return false;
  const member = memberUrl(declaration, name);
  if (member && url && url !== member)
    throw usageError(`${name} is a member of the workspace, so that name means its folder`, `py add ${name}`);
  if (member && member !== folderUrl(dirname(file.path))) {
    if (!sources.has(name) && !settingsFile.sources?.has(name)) sources.set(name, { workspace: true });
  } else if (url && editable && isUvTableRead(declaration)) {
    sources.set(name, { path: placeFrom(dirname(file.path), url).replace(/^\.\//, ""), editable: true });
  } else {
    // A source would go before the URL.
    if (url) sources.remove(name);
    return false;
  }
  for (const list of lists) {
    for (const entry of file.requirements(list).filter((each) => each.name === name))
      if (parseRequirement(entry.text).url) entry.rewrite(withoutUrl(parseRequirement(entry.text)));
    addRequirement(file, list, typed ?? withoutUrl(requirement));
  }
  return true;
}

function withoutUrl(requirement: Requirement): string {
  return formatRequirement({ ...requirement, url: undefined });
}

/** Where another tool's table rules, uv's is not read, and the name would mean an index's package. */
function isUvTableRead(declaration: Declaration | undefined): boolean {
  return !declaration?.hasOwnTables;
}

/** A folder's source goes with the last requirement that uses it. `before` is the project before they were removed. */
export function removeSources(file: DependencyFile, before: Declaration | undefined, names: Name[]): void {
  // The root's sources serve its members too.
  const members = before?.file === file.path ? (before.workspace?.members ?? []) : [];
  const inherited = members
    .filter((member) => member.file !== file.path)
    .flatMap(({ package: own, groups }) => [...(own.metadata?.requires ?? []), ...[...groups.values()].flat()]);
  const listed = [...file.lists().flatMap((list) => file.requirements(list)), ...inherited];
  for (const name of names)
    if (file.sources?.isFolder(name) && !listed.some((each) => each.name === name)) file.sources.remove(name);
}

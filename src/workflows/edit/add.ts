import { dirname } from "node:path";
import { PyError } from "../../base/error";
import {
  addRequirement,
  describeList,
  removeRequirement,
  setLowerBound,
  unboundedEntry,
  withBounds,
} from "../../project/edit/change";
import { type DependencyFile, type DependencyList, MAIN } from "../../project/edit/dependency-file";
import type { RequirementFiles } from "../../requirements/requirements-file";
import { ALL, mergeSettings, type Settings } from "../../requirements/settings";
import type { Name } from "../../standards/name";
import type { Requirement } from "../../standards/requirement";
import { placeFrom, type Requested, textFor } from "../graph/requested";
import type { Edit } from "./edit";
import { addWithSource } from "./sources";

/** A requirements file's options, as `[tool.pylaunch]` would say them. */
export function settingsToTakeOver({ settings }: RequirementFiles): Settings {
  const { indexUrl, extraIndexUrls, findLinks, noIndex, noBinary } = settings;
  return mergeSettings({
    indexes: noIndex ? [] : [...extraIndexUrls, ...(indexUrl ? [indexUrl] : [])],
    noPypi: noIndex || !!indexUrl,
    findLinks,
    allowSource: noBinary.filter((name) => name !== ALL),
  });
}

export interface Addition {
  file: DependencyFile;
  lists: DependencyList[];
  requested: Requested[];
  /** The constraints of a requirements file that is taken over. */
  constraints: RequirementFiles["constraints"];
}

function addEditable(file: DependencyFile, { name, extras, url = "" }: Requirement): void {
  if (file.requirements(MAIN).some((each) => each.name === name)) removeRequirement(file, MAIN, name);
  file.appendEditable?.(placeFrom(dirname(file.path), url) + (extras.length > 0 ? `[${extras.join(",")}]` : ""));
}

/** Adds to the lists, resolves, and gives each bare name the version that it got. Returns a line for each changed entry. */
export async function addTo(edit: Edit, { file, lists, requested, constraints }: Addition): Promise<string[]> {
  const { context, distributions } = edit.session;
  const { settingsFile } = edit;
  const folder = dirname(file.path);
  const { declaration } = edit.before;
  const own = [declaration, ...(declaration?.workspace?.members ?? [])].find((each) => each?.file === file.path)?.name;
  const names = new Set<Name>();
  const sourcesBefore = new Map<Name, string | undefined>();
  const earlier = new Map(lists.map((list) => [list, file.requirements(list).map(({ text }) => text)]));
  for (const each of requested) {
    const requirement = await distributions.named(each.requirement);
    if (requirement.name === own && requirement.extras.length === 0)
      throw new PyError(
        `the project itself is called ${own}, so it cannot depend on that`,
        `change the name in ${file.path}`,
      );
    names.add(requirement.name);
    sourcesBefore.set(requirement.name, file.sources?.get(requirement.name));
    if (requirement.editable && file.appendEditable) addEditable(file, requirement);
    else if (!addWithSource(edit, file, lists, { ...each, requirement }))
      for (const list of lists) addRequirement(file, list, textFor(context, { ...each, requirement }, folder));
    for (const list of each.isLatest ? lists : []) {
      const entry = file.requirements(list).find(({ name }) => name === requirement.name);
      entry?.rewrite(withBounds(entry.text, () => ""));
    }
  }
  const lost = settingsFile.constrain(
    constraints.map((requirement) => textFor(context, { requirement }, dirname(settingsFile.path))),
  );
  if (lost) context.ui.warn(`${file.path} does not take over the constraints; name their file in it with -c`);

  const versionOf = await edit.resolve();
  const listed = lists.flatMap((list) =>
    [...names].flatMap((name) => {
      const version = name === own ? undefined : versionOf(name);
      const entry = unboundedEntry(file, list, name);
      if (entry && version) setLowerBound(entry, version);
      const texts = file.requirements(list).flatMap((each) => (each.name === name ? each.text : []));
      const changed = texts.filter((text) => !earlier.get(list)?.includes(text));
      return changed.length === 0 ? [] : `${changed.join(" and ")} to ${describeList(list)}`;
    }),
  );
  const sources = [...sourcesBefore].flatMap(([name, before]) => {
    const source = file.sources?.get(name);
    return source && source !== before ? `${name} = ${source} to [tool.uv.sources]` : [];
  });
  return [...listed, ...sources];
}

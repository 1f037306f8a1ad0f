// Tests often import what is only an extra of the project, so `py run pytest` adds the extras and groups that they need.
import { dirname } from "node:path";
import { missingImports } from "../environment/missing-imports";
import type { Declaration } from "../project/declaration";
import { readProjectIn } from "../project/project";
import { testFilesIn } from "../project/test-files";
import { extrasIn } from "../project/ties";
import { type Name, normalizeName } from "../standards/name";
import type { Context } from "../system/context";
import { attempt } from "../system/node-host";
import { SilentReporter } from "../system/reporter";
import { declaredSources, type Source, unlessFaulty } from "./command-sources";
import { type Lacking, prepareSearch } from "./missing-command";
import type { EnvironmentOptions } from "./options";
import { DEV, namesIn } from "./selection";

/** Modules whose package cannot be told from their name. */
const PACKAGES = new Map(
  Object.entries({
    attr: "attrs",
    bs4: "beautifulsoup4",
    bson: "pymongo",
    crypto: "pycryptodome",
    cv2: "opencv-python",
    git: "gitpython",
    mysqldb: "mysqlclient",
    pil: "pillow",
    "rest-framework": "djangorestframework",
    skimage: "scikit-image",
    sklearn: "scikit-learn",
  }),
);

function isPackageOf(module: string, name: Name): boolean {
  const stem = PACKAGES.get(normalizeName(module)) ?? normalizeName(module);
  const forms = [stem, `py${stem}`, `python-${stem}`, `${stem}py`, `${stem}-py`, `${stem}-python`];
  return forms.includes(name.replace(/-(binary|headless)$/, ""));
}

export interface TestNeeds {
  /** Each extra or group, with the modules that it is added for. */
  sources: { label: string; modules: string[] }[];
  options: EnvironmentOptions;
}

/** What has the modules that the tests cannot import yet, and those in `earlier`, for which it was added before. */
export async function findTestNeeds(
  outer: Context,
  lacking: Omit<Lacking, "command">,
  earlier: string[],
): Promise<TestNeeds | undefined> {
  const context = { ...outer, ui: new SilentReporter(outer.host) };
  const { situation, options, layout } = lacking;
  const folder = dirname(situation.project);
  const project = attempt(() => readProjectIn(context, folder), undefined);
  const on: string[] = [...(project?.defaultGroups ?? [DEV]), ...namesIn([...options.groups, ...options.extras])];
  if (!project || options.allExtras || !mayHaveMore(project, on)) return undefined;
  const search = await prepareSearch(context, lacking);
  if (!search || search.isDormant) return undefined;
  const present = new Set(search.present.installed.map(({ name }) => name));
  const declared = ((await unlessFaulty(declaredSources(search))) ?? []).filter(({ isLastResort }) => !isLastResort);
  const selected = declared.filter(({ name }) => on.includes(name));
  const smallestFirst = declared
    .filter((source) => !selected.includes(source))
    .sort((a, b) => a.requirements.length - b.requirements.length);

  const chosen = new Map<Source, string[]>();
  const missing = missingImports(context.host, testFilesIn(context.host, folder), folder, layout);
  for (const module of new Set([...earlier, ...missing])) {
    const isNeeded = (name: Name) => isPackageOf(module, name) && (earlier.includes(module) || !present.has(name));
    const has = ({ requirements }: Source) => requirements.some(({ name }) => isNeeded(name));
    const source = selected.some(has) ? undefined : [...chosen.keys(), ...smallestFirst].find(has);
    if (source) chosen.set(source, [...(chosen.get(source) ?? []), module]);
  }
  if (chosen.size === 0) return undefined;
  const all = (key: "extras" | "groups") => [...new Set([...chosen.keys()].flatMap((source) => source.options[key]))];
  return {
    sources: [...chosen].map(([{ label }, modules]) => ({ label, modules })),
    options: { ...options, extras: all("extras"), groups: all("groups") },
  };
}

/** False if all the project's extras and groups are on, which saves reading the tests. */
function mayHaveMore(project: Declaration, on: string[]): boolean {
  if (project.workspace || (project.package && !project.package.metadata)) return true;
  const extras = project.package?.metadata?.requires.flatMap(({ marker }) => extrasIn(marker)) ?? [];
  return [...project.groups.keys(), ...extras.map(normalizeName)].some((name) => !on.includes(name));
}

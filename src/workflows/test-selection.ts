// Tests import the code that they test, so `py run pytest` installs it where a plain `py run` would not.
import { dirname, join } from "node:path";
import type { Situation } from "../front/situation";
import { activeConda, venvSettings } from "../locate/venv";
import { readProjectIn } from "../project/project";
import { readRequirementFiles } from "../requirements/requirements-file";
import type { Context } from "../system/context";
import type { Source } from "./command-sources";
import { selectsFromProject } from "./environment-spec";
import type { EnvironmentOptions } from "./options";

/** The larger selection that the tests here need, if there is one. */
export async function selectionForTests(
  context: Context,
  situation: Situation,
  options: EnvironmentOptions,
): Promise<Pick<Source, "label" | "options"> | undefined> {
  const folder = dirname(situation.project);
  if (/setup\.(py|cfg)$/.test(situation.project))
    return followsRequirements(context, situation, options) ? withProject(context, situation, options) : undefined;
  if (options.packages.length > 0 || options.allPackages) return undefined;
  // pytest collects from every folder below it, and a root without code of its own is only a place to do that from.
  const root = readProjectIn(context, folder);
  const isShell = !!root?.name && root.workspace?.current === root.name && root.virtual.includes(root.name);
  if (!isShell || root.package?.metadata?.requires.length !== 0) return undefined;
  return { label: "every member of the workspace", options: { ...options, allPackages: true } };
}

/** Whether the folder's requirements.txt goes into a venv of the folder's own, and one that py made. */
function followsRequirements(
  { host }: Context,
  { project, requirements, venv }: Situation,
  options: EnvironmentOptions,
): boolean {
  const folder = dirname(project);
  const isElsewhere = !!options.venv || !!host.variable("VIRTUAL_ENV") || !!activeConda(host);
  const isOurs = venv === "" || (venv === join(folder, ".venv") && venvSettings(host, venv).has("pylaunch"));
  return dirname(requirements) === folder && isOurs && !isElsewhere && !selectsFromProject(options);
}

async function withProject(context: Context, { requirements }: Situation, options: EnvironmentOptions) {
  const folder = dirname(requirements);
  const files = { requirements: [requirements], constraints: [] };
  const listed = await readRequirementFiles(context, files, folder, options.settings.offline);
  return { label: `the project in ${folder}`, options: { ...options, added: { ...listed, folder } } };
}

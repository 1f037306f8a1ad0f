// The packages that a notebook's own `pip install` and `conda install` lines name. Those lines are never run.
import { join } from "node:path";
import { PyError } from "../../base/error";
import type { Cell, Notebook } from "../../project/formats/notebook";
import { parseCondaSpec } from "../../requirements/conda/match-spec";
import { translateCondaPackages } from "../../requirements/conda/translate";
import { readRequirementFiles } from "../../requirements/requirements-file";
import { isKnownPackage, packageOfModule } from "../../selection/imports/table";
import type { Name } from "../../standards/name";
import type { Requirement } from "../../standards/requirement";
import { standardLifetime } from "../../standards/standard-library";
import type { Context } from "../../system/context";
import { attempt } from "../../system/node-host";
import { printable } from "../../system/reporter";

export interface Install {
  /** Such as "cell 2". */
  place: string;
  requirement: Requirement;
}

const OTHER_INDEX = /^(-[if] |--((extra-)?index|find-links|no-index))/;
/** These lines mostly begin with an upgrade of pip itself. */
const INSTALLERS = ["pip", "wheel", "uv"];

/** A line that cannot be honoured is warned of: in Jupyter too, the notebook goes on after a failed install. */
export async function installsOf(
  context: Context,
  { cells }: Notebook,
  name: string,
  folder: string,
): Promise<Install[]> {
  const byName = new Map<Name, Install>();
  for (const cell of cells) {
    const place = `cell ${cell.number}`;
    const where = `${name}, ${place}`;
    const specs = cell.conda.flatMap((text) => attempt(() => [parseCondaSpec(text)], []));
    const requirements = [
      ...translateCondaPackages(context.ui, where, specs),
      ...(await pipRequirements(context, cell, where, folder)),
    ];
    // A later line replaces what an earlier one installed, unless that satisfies it.
    for (const requirement of requirements.filter((each) => !INSTALLERS.includes(each.name)))
      if (!byName.has(requirement.name) || requirement.specifier.length + requirement.extras.length > 0)
        byName.set(requirement.name, { place, requirement });
  }
  return [...byName.values()];
}

async function pipRequirements(context: Context, { pip }: Cell, where: string, folder: string): Promise<Requirement[]> {
  const passOver = (line: string, why: string) =>
    context.ui.warn(printable(`${where}: ${line} is passed over: ${why}`));
  const usable: Requirement[] = [];
  for (const line of pip.filter((each) => !/^(-[cif] |--)/.test(each))) {
    try {
      const { requirements, hasOwnIndex } = await readLine(context, line, folder);
      const isElsewhere = hasOwnIndex || pip.some((each) => OTHER_INDEX.test(each));
      for (const requirement of requirements) {
        const { name, url } = requirement;
        if (url) passOver(name || line, "py offers only an index's wheels; --with takes a folder or a URL");
        else if (isElsewhere && !isKnownPackage(name))
          passOver(name, `it is meant to come from another index; name that with --index, and add --with ${name}`);
        else usable.push(...corrected(requirement, line));
      }
    } catch (error) {
      if (!(error instanceof PyError)) throw error;
      passOver(line, error.message.replace(/^.*?\.ipynb:1: /, "").split("\n")[0] ?? "");
    }
  }
  return usable;
}

/** Nothing is downloaded, since nobody has agreed to anything yet. */
async function readLine(context: Context, line: string, folder: string) {
  const file = join(folder, "line.ipynb");
  const files = { requirements: [file], constraints: [], texts: new Map([[file, line]]) };
  const { requirements, settings } = await readRequirementFiles(context, files, folder, true);
  return {
    requirements,
    hasOwnIndex: !!settings.indexUrl || settings.extraIndexUrls.length + settings.findLinks.length > 0,
  };
}

/** People write the module's name (`sklearn`, `PIL`, `random`), which on the index is nobody's or a stranger's. */
function corrected(requirement: Requirement, line: string): Requirement[] {
  if (isKnownPackage(requirement.name)) return [requirement];
  const module = line.startsWith("-") ? requirement.name : (/^[\w.]+(?![\w.-])/.exec(line)?.[0] ?? "");
  if (standardLifetime(module)) return [];
  const meant = module.includes(".") ? undefined : packageOfModule(module);
  return [meant ? { name: meant.name, extras: [], specifier: [], marker: requirement.marker } : requirement];
}

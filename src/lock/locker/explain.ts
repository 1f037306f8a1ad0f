// Words a conflict with the extra or group, and the machines, that it holds for.
import { Conflict } from "../../resolver/explain";
import { contains } from "../../standards/marker-feasibility";
import { isSelection, PYTHON, releaseOf } from "../../standards/marker-lowering";
import { formatMarkerSet } from "../../standards/marker-printing";
import { allOf, and, type MarkerSet, not, project, without } from "../../standards/marker-set";
import type { RegionConflict } from "./forks";
import { fromOldestAllowed } from "./platforms";
import { describeSelector } from "./selectors";

export function explainConflict(
  { conflict, region }: RegionConflict,
  selector: string | undefined,
  universe: MarkerSet,
): Conflict {
  const { sentences, facts, rejections } = conflict;
  // The fork may be narrower than what the facts say.
  const tooOld = rejections
    .flatMap(({ rejection }) => (rejection.requiresPython ? not(fromOldestAllowed(rejection.requiresPython)) : []))
    .filter((older) => contains(older, region));
  const where = project(
    allOf([...facts.flatMap((fact) => ("condition" in fact ? fact.condition : [])), ...tooOld]),
    (variable) => !isSelection(variable),
  );
  const marker = formatMarkerSet(where, universe);
  const circumstances = [selector && ` for ${describeSelector(selector)}`, marker && ` where ${marker}`]
    .filter(Boolean)
    .join(",");
  const isOfPython = rejections.some(({ rejection }) => rejection.requiresPython);
  return new Conflict(
    sentences,
    facts,
    rejections,
    isOfPython ? pythonHint(where, universe) : machineHint(where, universe, marker),
    circumstances,
  );
}

function pythonHint(where: MarkerSet, universe: MarkerSet): string {
  const others = project(without(universe, where), (variable) => variable === PYTHON);
  const oldest =
    others.variable && others !== project(universe, (variable) => variable === PYTHON) && (others.keys[0] as number);
  if (!oldest) return "a lock serves every Python that requires-python allows: change that, or the requirement";
  const version = releaseOf(oldest).join(".").replace(/\.0$/, "");
  return `a lock serves every Python that requires-python allows: raise it to >=${version}, or give the requirement a marker`;
}

function machineHint(where: MarkerSet, universe: MarkerSet, marker: string): string {
  const loosen = "loosen or remove one of these requirements";
  if (marker === "") return loosen;
  const others = formatMarkerSet(and(not(where), universe), universe);
  return `${loosen}, or lock only for the other machines: environments = [${JSON.stringify(others)}] in [tool.pylaunch]`;
}

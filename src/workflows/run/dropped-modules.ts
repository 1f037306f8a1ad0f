// A program that imports what the standard library has dropped, such as `imp`, gets an installed Python that has it.

import type { Situation } from "../../front/situation";
import { describeInterpreter } from "../../interpreters/probe";
import { activeConda } from "../../locate/venv";
import { statedRequirements } from "../../project/declaration";
import { enumerate } from "../../resolver/explain";
import { importTargetOf, neededImports } from "../../selection/imports/needed";
import { mayHaveModule, packageOfModule } from "../../selection/imports/table";
import { lastPythonWith } from "../../standards/standard-library";
import type { Context } from "../../system/context";
import { choosePython } from "../venv/choose-python";
import { type Project, withRequirements } from "../venv/project";
import type { Needs } from "./needs";
import type { RunRequest } from "./run-project";

/** The project, with its range of Pythons narrowed if nothing else has settled the Python. */
export async function withPythonForImports(
  context: Context,
  { situation, request, project }: { situation: Situation; request: RunRequest; project: Project },
  needs: Needs,
): Promise<Project> {
  const { host, ui } = context;
  const venv = request.venv || situation.venv || host.variable("VIRTUAL_ENV") || activeConda(host);
  if (request.python || project.versionFile || project.lock || (venv && !request.isolated)) return project;
  const pythons = await choosePython(context, project, request);
  const usual = importTargetOf(pythons.first.markers);
  const named = [
    ...(project.declaration ? statedRequirements(project.declaration) : []),
    ...withRequirements(context, request.with),
  ];
  const tooOld = neededImports(context, needs.program, usual)
    .map(({ module }) => module)
    .filter((module) => lastMinorFor(module) < pythons.first.platform.minor)
    .filter((module) => !named.some(({ name }) => mayHaveModule(name, module)));
  if (tooOld.length === 0) return project;

  const last = Math.min(...tooOld.map(lastMinorFor));
  for await (const older of pythons.others?.() ?? []) {
    if (older.platform.minor > last) continue;
    const why = `${needs.importer} ${enumerate(tooOld)}, which ${tooOld.length > 1 ? "need" : "needs"} 3.${last} or earlier`;
    ui.note(`Taking ${describeInterpreter(older)}: ${why}`);
    return { ...project, requiresPython: [project.requiresPython, `<3.${last + 1}`].filter(Boolean).join(",") };
  }
  return project;
}

/** 11 for `imp`, and for a package that imports it. Python 2's own modules have no say. */
function lastMinorFor(module: string): number {
  const last = lastPythonWith(module) ?? packageOfModule(module)?.lastPython;
  return last?.startsWith("3.") ? Number(last.slice(2)) : Infinity;
}

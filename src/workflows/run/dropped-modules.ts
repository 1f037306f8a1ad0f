// A program that imports what the standard library has dropped, such as `imp`, gets an installed Python that has it.

import type { Situation } from "../../front/situation";
import { describeInterpreter } from "../../interpreters/probe";
import { activeConda } from "../../locate/venv";
import { statedRequirements } from "../../project/declaration";
import { enumerate } from "../../resolver/explain";
import { importTargetOf, neededImports } from "../../selection/imports/needed";
import { mayHaveModule } from "../../selection/imports/table";
import { isStandardModule, lastPythonWith } from "../../standards/standard-library";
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
  const dropped = neededImports(context, needs.program, usual)
    .map(({ module }) => module)
    .filter((module) => lastPythonWith(module)?.startsWith("3.") && !isStandardModule(module, usual.python))
    .filter((module) => !named.some(({ name }) => mayHaveModule(name, module)));
  if (dropped.length === 0) return project;

  const narrowed = (minor: string) => [project.requiresPython, `<3.${+minor.slice(2) + 1}`].filter(Boolean).join(",");
  for await (const older of pythons.others()) {
    if (!dropped.every((module) => isStandardModule(module, older.markers.python_version))) continue;
    ui.note(`Taking ${describeInterpreter(older)}: ${needs.importer} ${enumerate(dropped)}, which later ones lack`);
    return { ...project, requiresPython: narrowed(older.markers.python_version) };
  }
  return project;
}

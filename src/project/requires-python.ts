// Which Pythons the nearest project allows, for the commands that install or pin one.
import { dirname, join } from "node:path";
import { PyError } from "../base/error";
import { nearestProject } from "../locate/project-file";
import { anyPython, type Request, rangeRequest } from "../locate/request";
import { Table } from "../standards/toml";
import type { Context } from "../system/context";
import { SilentReporter } from "../system/reporter";
import { readProjectIn } from "./project";

export interface AllowedPythons {
  /** The file that says so, which in a workspace is the root's; "" if there is no project. */
  file: string;
  range: Request;
}

/** No other fault of a project keeps its Python from being installed: the standard key is then read by itself. */
export function allowedPythons(context: Context, start: string): AllowedPythons {
  const { host, inputs, ui } = context;
  const found = nearestProject(host, start);
  if (found === "") return { file: "", range: anyPython() };
  const allowing = (file: string, text: string) => ({ file, range: rangeRequest(text, file) });
  const statedIn = (file: string) => {
    const document =
      /(\.toml|uv\.lock)$/.test(file) && inputs.isFile(file) ? Table.parse(inputs.read(file), file) : undefined;
    const text = document?.table("project").string("requires-python") ?? document?.string("requires-python");
    return text === undefined ? undefined : allowing(file, text);
  };
  try {
    const declaration = readProjectIn({ ...context, ui: new SilentReporter(host) }, dirname(found));
    if (declaration?.requiresPython) return allowing(declaration.file, declaration.requiresPython);
    return statedIn(found) ?? allowing(declaration?.file ?? found, "");
  } catch (error) {
    if (!(error instanceof PyError)) throw error;
    const stated = statedIn(join(dirname(found), "pyproject.toml")) ?? statedIn(found);
    if (!stated) ui.warn(`the project's Python versions are unknown: ${error.message}`);
    return stated ?? allowing(found, "");
  }
}

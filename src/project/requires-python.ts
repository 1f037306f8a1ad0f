import { dirname } from "node:path";
import { PyError } from "../base/error";
import { Table } from "../standards/toml";
import type { Context } from "../system/context";
import { readProjectIn } from "./project";

/** The standard key is read by itself, since no other fault of a project should keep its Python from being installed or pinned. */
export function requiresPythonOf(context: Context, project: string): string {
  const document = /(\.toml|uv\.lock)$/.test(project) ? Table.parse(context.inputs.read(project), project) : undefined;
  const stated = document?.table("project").string("requires-python") ?? document?.string("requires-python");
  try {
    return stated ?? readProjectIn(context, dirname(project))?.requiresPython ?? "";
  } catch (error) {
    if (!(error instanceof PyError)) throw error;
    context.ui.warn(`the project's Python versions are unknown: ${error.message}`);
    return "";
  }
}

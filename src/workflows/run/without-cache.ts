// `py run` where the cache cannot be written, as in a container. Nothing can be installed there.
import { PyError } from "../../base/error";
import { enterCache } from "../../system/cache";
import type { Context } from "../../system/context";
import type { Goal } from "../venv/decide";
import type { Project } from "../venv/project";
import type { Request } from "../venv/request";
import { readyVenv, type VenvPlan } from "../venv/steps";

/** How a venv is made to be shipped. Such a one is complete too, although a developer's would differ. */
const SHIPPED = [{ dev: false }, { editable: false }, { dev: false, editable: false }];

export async function readyToRun(context: Context, project: Project, request: Request, goal: Goal): Promise<VenvPlan> {
  const trouble: unknown = await enterCache(context).catch((error) => error);
  if (!(trouble instanceof PyError)) return readyVenv(context, project, request, goal);
  const { selection, local } = request;
  const failures: unknown[] = [];
  const forms: { dev?: boolean; editable?: boolean }[] = [{}, ...(project.kind === "project" ? SHIPPED : [])];
  for (const { dev = selection.dev, editable = local.editable } of forms) {
    try {
      const shipped = { ...request, selection: { ...selection, dev }, local: { ...local, editable } };
      const plan = await readyVenv(context, project, shipped, goal);
      if (dev !== selection.dev)
        context.ui.warn(
          "the venv is used without the dev group, since the cache cannot be written; --no-sync skips this check",
        );
      return plan;
    } catch (error) {
      failures.push(error);
    }
  }
  if (failures[0] !== trouble) throw failures[0];
  throw new PyError(
    `the venv is not complete, and ${trouble.message}`,
    `${trouble.hint}; --no-sync uses the venv as it is`,
  );
}

import { obtainPython } from "../interpreters/obtain";
import { venvProblem, venvPython } from "../locate/venv";
import { mergeSettings, type Settings } from "../requirements/settings";
import type { Context } from "../system/context";
import { findNewer, type Newer } from "../workflows/graph/outdated";
import { openSession } from "../workflows/session";
import { repeatedJob } from "./install-tool";
import type { Tool } from "./receipt";

/** Asks the indexes that the tool was installed from. One from a folder or a URL has no releases to compare with. */
export async function newerRelease(context: Context, tool: Tool, given: Settings): Promise<Newer | undefined> {
  const { host } = context;
  // As for an upgrade, a cached page is not trusted to be current.
  const { requirement, constraints, settings } = repeatedJob(
    tool,
    "upgrade",
    "",
    mergeSettings(given, { upgrade: [tool.name] }),
  );
  if (requirement.url) return undefined;
  const python = venvProblem(host, tool.prefix) === "" ? venvPython(host, tool.prefix) : "";
  const interpreter = await obtainPython(context, { python, requiresPython: "", versionFile: "" }, true);
  return findNewer(await openSession(context, settings, interpreter), tool, [
    { who: "what was asked for", specifier: requirement.specifier },
    ...constraints
      .filter(({ name }) => name === tool.name)
      .map(({ specifier }) => ({ who: "a constraint", specifier })),
  ]);
}

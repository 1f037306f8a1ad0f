import { join } from "node:path";
import { PyError, usageError } from "../base/error";
import { describeInterpreter } from "../interpreters/probe";
import { upward } from "../locate/host";
import { PROJECT_FILES } from "../locate/project-file";
import { stillHold } from "../locate/witness";
import { describeChanges } from "../sync/sync";
import { leaveCache } from "../system/cache";
import type { Context } from "../system/context";
import { Inputs } from "../system/inputs";
import { print } from "../system/reporter";
import { requireProject } from "../workflows/venv/discover";
import type { Request } from "../workflows/venv/request";
import { readyVenv } from "../workflows/venv/steps";
import type { Run } from "./command";
import { requestFrom, runRequestFrom } from "./environment-options";

const POLL_MS = 200;

export const ready: Run = async (context, _args, flags) => {
  const request = requestFrom(context.host, flags);
  if (flags.isOn("watch") && request.dryRun) throw usageError("--watch cannot be combined with --dry-run or --check");
  const script = flags.text("script");
  const once = async (own: Context) =>
    script
      ? (await import("./ready-script")).readyScript(own, script, runRequestFrom(own.host, flags))
      : sync(own, request);
  if (flags.isOn("watch")) return watch(context, request.sources.folder, once);
  const isChanged = await once(context);
  context.inputs.volatile ||= isChanged;
  return flags.isOn("check") && isChanged ? 1 : 0;
};

/** True if anything was changed, or would be. */
async function sync(context: Context, request: Request): Promise<boolean> {
  const project = await requireProject(context, request);
  const { layout, changes: made, isNew } = await readyVenv(context, project, request, { isExact: true });
  const changes = describeChanges(made);
  if (request.dryRun && isNew) print(`Would create ${layout.prefix} with ${describeInterpreter(layout.interpreter)}\n`);
  for (const line of changes) {
    if (request.dryRun) print(`${line}\n`);
    else context.ui.note(line);
  }
  if (!isNew && changes.length === 0) context.ui.detail(`${layout.prefix} is up to date`);
  return isNew || changes.length > 0;
}

/** Polls the witnesses of the last sync. They name every input, however deep it was included, and follow a rename. */
async function watch(context: Context, folder: string, once: (context: Context) => Promise<unknown>): Promise<never> {
  const { host, ui } = context;
  const pause = () => new Promise((resolve) => setTimeout(resolve, POLL_MS));
  for (;;) {
    const inputs = new Inputs(host);
    for (const each of upward(folder))
      for (const name of [".python-version", ...PROJECT_FILES]) inputs.witness("kind", join(each, name));
    try {
      await once({ ...context, inputs });
    } catch (error) {
      ui.error(error instanceof PyError ? error : new PyError(String(error)));
    }
    leaveCache();
    ui.note("Watching for changes; Ctrl-C stops");
    // What someone installs by hand meanwhile is no reason to sync, which would remove it under their hands.
    const watched = inputs.all().filter(({ subject }) => !subject.endsWith("site-packages"));
    do await pause();
    while (stillHold(host, host.cwd, watched));
    // An editor may be between removing the old file and renaming the new one.
    await pause();
  }
}

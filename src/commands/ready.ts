import { join } from "node:path";
import { PyError, usageError } from "../base/error";
import { describeInterpreter } from "../interpreters/probe";
import { stillHold } from "../locate/witness";
import { describeChanges } from "../sync/sync";
import { leaveCache } from "../system/cache";
import type { Context } from "../system/context";
import { Inputs } from "../system/inputs";
import { print } from "../system/reporter";
import { findSpec } from "../workflows/find-spec";
import type { EnvironmentOptions } from "../workflows/options";
import { readyVenv } from "../workflows/ready";
import type { Run } from "./command";
import { environmentOptions } from "./environment-options";

const POLL_MS = 200;

export const ready: Run = async (context, _args, flags) => {
  const options = environmentOptions(context.host, flags);
  if (flags.isOn("watch") && options.dryRun) throw usageError("--watch cannot be combined with --dry-run or --check");
  const script = flags.text("script");
  const once = async (own: Context) =>
    script ? (await import("./ready-script")).readyScript(own, script, options) : sync(own, options);
  if (flags.isOn("watch")) return watch(context, once);
  const isChanged = await once(context);
  context.inputs.volatile ||= isChanged;
  return flags.isOn("check") && isChanged ? 1 : 0;
};

/** True if anything was changed, or would be. */
async function sync(context: Context, options: EnvironmentOptions): Promise<boolean> {
  const { layout, changes: made, isNew } = await readyVenv(context, await findSpec(context, options), options, true);
  const changes = describeChanges(made);
  if (options.dryRun && isNew) print(`Would create ${layout.prefix} with ${describeInterpreter(layout.interpreter)}\n`);
  for (const line of changes) {
    if (options.dryRun) print(`${line}\n`);
    else context.ui.note(line);
  }
  if (!isNew && changes.length === 0) context.ui.detail(`${layout.prefix} is up to date`);
  return isNew || changes.length > 0;
}

/** Polls the witnesses of the last sync. They name every input, however deep it was included, and follow a rename. */
async function watch(context: Context, once: (context: Context) => Promise<unknown>): Promise<never> {
  const { host, ui } = context;
  const pause = () => new Promise((resolve) => setTimeout(resolve, POLL_MS));
  for (;;) {
    const inputs = new Inputs(host);
    inputs.witness("kind", join(host.cwd, ".python-version"));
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

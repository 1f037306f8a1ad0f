// What `--as-of` means for a venv. A note in it says which date its packages were chosen for.
import { join } from "node:path";
import { dayOf } from "../../base/day";
import { packagesOfVenv } from "../../environment/installed";
import type { Interpreter } from "../../interpreters/probe";
import { isOld } from "../../interpreters/release-calendar";
import { ALL, type Settings } from "../../requirements/settings";
import type { Changes } from "../../sync/sync";
import type { Context } from "../../system/context";
import { undefinedOnError } from "../../system/errors";
import { readJson, removeFile, writeAtomically } from "../../system/files";
import { Inputs } from "../../system/inputs";
import { attempt } from "../../system/node-host";
import type { Project } from "./project";

function dateFile(prefix: string): string {
  return join(prefix, ".pylaunch-date.json");
}

/** Whether a date is asked for that the venv was not filled for. */
export function needsDating({ inputs }: Context, prefix: string, { asOf }: Settings): boolean {
  if (asOf === undefined) return false;
  inputs.witness("stamp", dateFile(prefix));
  return readJson<{ asOf: number }>(dateFile(prefix))?.asOf !== asOf;
}

/** The project's settings. For a new date, no version is kept just because it is installed. */
export function settingsForVenv(context: Context, prefix: string, { settings, lock }: Project): Settings {
  if (!needsDating(context, prefix, settings)) return settings;
  if (lock && settings.upgrade.length === 0) context.ui.note(`The pins of ${lock.file} go before --as-of`);
  return lock ? settings : { ...settings, upgrade: [ALL] };
}

/** A release that is added without the flag is today's, so the venv is then no longer of its date. */
export function recordDate(context: Context, prefix: string, settings: Settings, { add }: Changes): void {
  const { asOf } = settings;
  if (needsDating(context, prefix, settings)) {
    attempt(() => writeAtomically(dateFile(prefix), JSON.stringify({ asOf })), undefined);
    context.inputs.witness("stamp", dateFile(prefix));
  } else if (asOf === undefined && add.some(({ origin }) => !origin?.direct)) {
    attempt(() => removeFile(dateFile(prefix)), undefined);
  }
}

/** Waits for a venv's resolution, and names `--as-of` if that is the first one, in an old repository. */
export async function mentioningAsOf<T>(
  context: Context,
  { folder, lock, settings, declaration }: Project,
  { prefix, interpreter }: { prefix: string; interpreter: Interpreter | undefined },
  resolving: () => Promise<T>,
): Promise<T> {
  const { host, ui } = context;
  if (lock || settings.asOf !== undefined || settings.excludeNewer !== undefined) return resolving();
  const isEmpty = () => packagesOfVenv(host, prefix).every(({ name }) => name === "pip" || name === "setuptools");
  if ((interpreter && !declaration?.dependencies.length) || !isEmpty()) return resolving();
  const { lastCommitDate } = await import("../../project/last-commit");
  const asking = undefinedOnError(lastCommitDate({ ...context, inputs: new Inputs(host) }, folder));
  return resolving().finally(async () => {
    const date = await asking;
    if (date !== undefined && isOld(date))
      ui.note(`The last commit is from ${dayOf(date)}; if today's packages are too new for it, pass --as-of commit`);
  });
}

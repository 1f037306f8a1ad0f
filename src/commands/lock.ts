import { dirname, join, resolve } from "node:path";
import { PyError } from "../base/error";
import { EMPTY_VENV } from "../distributions/venv-contents";
import { scriptLockPath } from "../front/situation";
import { obtainPython } from "../interpreters/obtain";
import { nearestVersionFile } from "../locate/defaults";
import { findInlineMetadata } from "../locate/inline-metadata";
import { nearestProject } from "../locate/project-file";
import { describeLockChanges } from "../lock/changes";
import { whyStale } from "../lock/check";
import { findLock } from "../lock/formats/find";
import { isOurs, readLock } from "../lock/pins";
import type { LockJob } from "../lock/write";
import { type Declaration, declaresAnything } from "../project/declaration";
import { readProjectIn } from "../project/project";
import { readScript } from "../project/script";
import { mergeSettings, shapingSettings } from "../requirements/settings";
import type { Pylock } from "../standards/pylock";
import type { Context } from "../system/context";
import { writeAtomically } from "../system/files";
import { attempt } from "../system/node-host";
import { plural, print } from "../system/reporter";
import { nothingDeclared, readNamedFiles } from "../workflows/environment-spec";
import type { EnvironmentOptions } from "../workflows/options";
import { rootsOf } from "../workflows/project-roots";
import { openSession, type Session } from "../workflows/session";
import { lockText } from "../workflows/update-lock";
import type { Run } from "./command";
import { environmentOptions } from "./environment-options";

/** What is to be locked, and where to. */
interface Subject {
  declaration: Declaration;
  file: string;
  /** Finds the lock that another tool keeps in a format of its own. */
  foreignLock(): Pylock | undefined;
}

export const lock: Run = async (context, _args, flags) => {
  const options = environmentOptions(context.host, flags);
  const subject = flags.isOn("script") ? ofScript(context, flags.text("script")) : ofProject(context, options.folder);
  const { declaration, file } = subject;
  const existing = existingLock(context, file, flags.isOn("force"));
  const { constraints, settings: listed } = await readNamedFiles(context, options);
  const settings = mergeSettings(options.settings, declaration.settings, listed);
  const versionFile = nearestVersionFile(context.host, dirname(file));
  const criteria = { python: options.python, requiresPython: declaration.requiresPython, versionFile };
  const session = await openSession(context, settings, await obtainPython(context, criteria, settings.offline));
  const roots = await rootsOf(session.distributions, declaration, { editable: undefined, depsOnly: false }, EMPTY_VENV);

  const reason = existing
    ? await whyStale(session.distributions, existing, declaration, roots, constraints)
    : "is missing";
  if (flags.isOn("check") && reason)
    throw new PyError(
      `${file} ${reason}`,
      `run: py lock${flags.isOn("script") ? ` --script ${flags.text("script")}` : ""}`,
    );
  if (flags.isOn("check") || !(reason || asksForMore(options) || flags.isOn("force"))) return;
  await relock(
    session,
    { file, declaration, roots, constraints, previous: existing ?? subject.foreignLock() },
    options.dryRun,
  );
};

function asksForMore({ settings }: EnvironmentOptions): boolean {
  return settings.refresh || settings.upgrade.length > 0 || Object.keys(shapingSettings(settings)).length > 0;
}

function existingLock(context: Context, file: string, force: boolean): Pylock | undefined {
  if (!context.inputs.isFile(file)) return undefined;
  if (force) return attempt(() => readLock(context, file), undefined);
  const found = readLock(context, file);
  if (isOurs(found)) return found;
  throw new PyError(
    `${file} was written by ${found.createdBy || "another tool"}`,
    "update it with that tool, or replace it with: py lock --force",
  );
}

async function relock(session: Session, job: LockJob, isDryRun: boolean): Promise<void> {
  const { context } = session;
  const { host, ui, inputs } = context;
  const { file, previous } = job;
  const text = await lockText(session, job);
  if (previous?.file === file && text === inputs.read(file)) return;
  if (!isDryRun) writeAtomically(host.real(file), text);
  for (const line of previous || isDryRun ? describeLockChanges(previous, readLock(context, file, text)) : []) {
    if (isDryRun) print(`${line}\n`);
    else ui.note(line);
  }
  const count = plural(new Set(text.match(/^name = .*/gm)).size, "package");
  ui.note(`${isDryRun ? "Would write" : "Wrote"} ${file} with ${count}`);
  if (previous?.foreign && !isDryRun)
    ui.note(`From now on py uses it in the place of ${previous.file}, which is left as it is`);
}

function ofProject(context: Context, start: string): Subject {
  const found = nearestProject(context.host, start);
  const declaration = found === "" ? undefined : readProjectIn(context, dirname(found));
  if (!declaration)
    throw new PyError(`there is no pyproject.toml in ${start} or above`, "to lock a script: py lock --script FILE");
  if (!declaresAnything(declaration)) throw nothingDeclared(declaration.file);
  const { folder, manager } = declaration;
  const file = join(folder, "pylock.toml");
  return {
    declaration,
    file,
    foreignLock: () => (context.inputs.isFile(file) ? undefined : findLock(context, folder, manager)),
  };
}

function ofScript(context: Context, named: string): Subject {
  const { host, inputs, ui } = context;
  const script = host.real(resolve(host.cwd, named));
  const metadata = findInlineMetadata(inputs.read(script));
  for (const warning of metadata.warnings) ui.warn(`${named}:${warning}`);
  if (metadata.line === 0) throw new PyError(`${named} has no "# /// script" block to lock`);
  return {
    declaration: readScript(context, metadata, named, dirname(script)),
    file: scriptLockPath(script),
    foreignLock: () => (inputs.isFile(`${script}.lock`) ? readLock(context, `${script}.lock`) : undefined),
  };
}

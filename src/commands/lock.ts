import { join, resolve } from "node:path";
import { PyError } from "../base/error";
import { EMPTY_VENV } from "../distributions/venv-contents";
import { scriptLockPath } from "../front/situation";
import { describeLockChanges } from "../lock/changes";
import { whyStale } from "../lock/check";
import { newLock } from "../lock/install/renew";
import { changedLocalFile } from "../lock/local-copies";
import { isOurs, readLock } from "../lock/pins";
import { type Recovered, recoverLock, reportRecovery } from "../lock/recover";
import { isBadlyMerged, UnreadableLock } from "../lock/unreadable";
import type { LockJob } from "../lock/write";
import { type Settings, shapingSettings } from "../requirements/settings";
import { AS_DECLARED } from "../selection/flags";
import { rootsOf } from "../selection/project-roots";
import type { Pylock } from "../standards/pylock";
import type { Context } from "../system/context";
import { plural, print } from "../system/reporter";
import { writeUserFile } from "../system/user-files";
import type { Session } from "../workflows/session";
import { sessionForLocking } from "../workflows/venv/choose-python";
import { discoverProject, nothingDeclared } from "../workflows/venv/discover";
import { projectOf, readingLock, readNamedScript } from "../workflows/venv/project";
import type { Run } from "./command";
import { requestFrom } from "./environment-options";

export const lock: Run = async (context, _args, flags) => {
  const { host } = context;
  const request = requestFrom(host, flags);
  const [script, isForced] = [flags.text("script"), flags.isOn("force")];
  let recovered: Recovered | undefined;
  const onBrokenLock = (error: PyError) => {
    recovered = recover(context, error, isForced && !flags.isOn("check"));
    return recovered?.lock;
  };
  const discovery = { onBrokenLock };
  const project = script
    ? await projectOf(context, request, readNamedScript(context, request, script, discovery))
    : await discoverProject(context, request, discovery);
  const { declaration, constraints, folder, passedOver } = project;
  if (!declaration)
    throw passedOver
      ? nothingDeclared(passedOver)
      : new PyError(
          `there is no pyproject.toml or requirements.txt in ${request.sources.folder}, and no project above`,
          "to lock a script: py lock --script FILE",
        );
  const file = script ? scriptLockPath(host.real(resolve(host.cwd, script))) : join(folder, "pylock.toml");
  const existing = project.lock?.file === file ? project.lock : readingLock(() => lockAt(context, file), discovery);
  if (existing && !isOurs(existing) && !isForced)
    throw new PyError(
      `${file} was written by ${existing.createdBy || "another tool"}`,
      "update it with that tool, or replace it with: py lock --force",
    );
  const session = await sessionForLocking(
    context,
    { ...project, requiresPython: declaration.requiresPython },
    request.python,
  );
  const roots = await rootsOf(session.distributions, declaration, AS_DECLARED, EMPTY_VENV);

  const unread = !recovered
    ? "is missing"
    : recovered.sides.length > 1
      ? "has unresolved merge conflicts"
      : "is damaged";
  const reason =
    existing && !recovered
      ? ((await whyStale(session.distributions, existing, declaration, roots, constraints)) ??
        changedLocalFile(session, existing))
      : unread;
  if (flags.isOn("check") && reason)
    throw new PyError(`${file} ${reason}`, `run: py lock${script && ` --script ${script}`}`);
  if (flags.isOn("check") || !(reason || asksForMore(request.settings) || isForced || request.sources.lock)) return;
  const job = { file, declaration, roots, constraints, previous: project.lock ?? existing, isForced };
  await relock(session, job, recovered, request.dryRun);
  if (!flags.isOn("upgrade") || request.dryRun) return;
  const { reportHeldBack } = await import("../workflows/graph/held-back");
  await reportHeldBack(context, request, { script, mayRaiseBounds: true });
};

function asksForMore(settings: Settings): boolean {
  return settings.refresh || settings.upgrade.length > 0 || Object.keys(shapingSettings(settings)).length > 0;
}

function lockAt(context: Context, file: string): Pylock | undefined {
  return context.inputs.isFile(file) ? readLock(context, file) : undefined;
}

/** What a merge left is mended unasked. Any other lock that cannot be read is given up only by force. */
function recover({ ui }: Context, error: PyError, isForced: boolean): Recovered | undefined {
  if (!(error instanceof UnreadableLock) || !(isForced || isBadlyMerged(error.text))) throw error;
  const { file, text, tool } = error;
  if (!tool) return recoverLock(file, text);
  const pins = new Set(text.match(/^name = .*|^ {8}"[^"]+": \{/gm));
  ui.warn(`${file} cannot be read: ${plural(pins.size, "pin")} lost`);
  return undefined;
}

async function relock(
  session: Session,
  job: LockJob,
  recovered: Recovered | undefined,
  isDryRun: boolean,
): Promise<void> {
  const { context } = session;
  const { ui, inputs } = context;
  const { file, previous } = job;
  const { text, read } = await newLock(session, job);
  if (previous?.file === file && text === inputs.read(file)) return;
  inputs.requireUnchanged([file, ...job.declaration.files]);
  if (!isDryRun) writeUserFile(file, text);
  if (recovered) reportRecovery(ui, recovered, read());
  for (const line of previous || isDryRun ? describeLockChanges(previous, read()) : []) {
    if (isDryRun) print(`${line}\n`);
    else ui.note(line);
  }
  const count = plural(new Set(text.match(/^name = .*/gm)).size, "package");
  ui.note(`${isDryRun ? "Would write" : "Wrote"} ${file} with ${count}`);
  if (previous?.traits.followsProject && !isDryRun)
    ui.note(`From now on py uses it in the place of ${previous.file}, which is left as it is`);
}

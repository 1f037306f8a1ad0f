// `py run` also installs lists that nobody asked for: the default groups, and whichever has a missing command. A package
// there that may not be built, such as a plugin for the docs, is no reason not to run.
import type { Situation } from "../front/situation";
import { Conflict } from "../resolver/explain";
import type { Name } from "../standards/name";
import type { Context } from "../system/context";
import { once } from "../system/memo";
import { SilentReporter } from "../system/reporter";
import { unlessFaulty } from "./command-sources";
import { specToRun } from "./find-spec";
import { packageOf } from "./missing-command";
import type { EnvironmentOptions } from "./options";
import { readyVenv } from "./ready";

export interface Run {
  situation: Situation;
  /** What the command line asked for. */
  options: EnvironmentOptions;
  target: string;
}

/** Prepares the environment again after `failure`, without the packages that caused it, if the run can do without them. */
export async function withoutUnbuilt<T>(
  context: Context,
  run: Run,
  failure: unknown,
  prepare: (leftOut: Name[]) => Promise<T>,
): Promise<T> {
  const isRestWhole = once(() => unlessFaulty(resolveAsked(context, run)));
  const leftOut: Name[] = [];
  for (let error = failure; ; ) {
    const { name, rejection } =
      (error instanceof Conflict && error.rejections.find((each) => each.rejection.needsBuild)) || {};
    if (!name || name === packageOf(run.target) || leftOut.includes(name) || !(await isRestWhole())) throw error;
    context.ui.warn(`${name} is left out, since it has no wheel that fits; ${rejection?.hint}`);
    leftOut.push(name);
    try {
      return await prepare(leftOut);
    } catch (next) {
      error = next;
    }
  }
}

/** Fails unless what was asked for resolves by itself. Nothing is installed, and nothing said. */
async function resolveAsked(outer: Context, { situation, options }: Run): Promise<boolean> {
  const context = { ...outer, ui: new SilentReporter(outer.host) };
  const alone = { ...options, noDefaultGroups: true, dryRun: true };
  const spec = await specToRun(context, alone, situation);
  if (spec) await readyVenv(context, spec, alone, false);
  return true;
}

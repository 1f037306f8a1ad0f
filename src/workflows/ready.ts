// Makes a user's venv match a spec, creating or rebuilding it if need be.
import { join } from "node:path";
import { fingerprintOf, type Pin } from "../distributions/origin";
import { EMPTY_VENV, type VenvContents } from "../distributions/venv-contents";
import { recoverFromKill } from "../environment/apply";
import { packagesOfVenv } from "../environment/installed";
import type { Layout } from "../environment/layout";
import { buildVenv } from "../environment/replace";
import { describeInterpreter } from "../interpreters/probe";
import { compileMissing } from "../sync/prepare";
import { applyToVenv, type Changes, diffVenv, installPins, readVenv } from "../sync/sync";
import type { SyncContext } from "../sync/sync-context";
import { enterCache, exclusively } from "../system/cache";
import type { Context } from "../system/context";
import type { EnvironmentSpec } from "./environment-spec";
import type { EnvironmentOptions } from "./options";
import { openSession } from "./session";
import { pinsFor } from "./spec-pins";
import { chooseTarget, findPlace, type TargetVenv, venvSubject } from "./target-venv";

export interface Readied {
  layout: Layout;
  changes: Changes;
  /** The venv was made, or in a dry run would be. */
  isNew: boolean;
}

/** With `exact`, packages that the spec does not ask for are removed. */
export async function readyVenv(
  context: Context,
  spec: EnvironmentSpec,
  options: EnvironmentOptions,
  exact: boolean,
): Promise<Readied> {
  const place = findPlace(context, spec, options);
  await enterCache(context);
  return exclusively(context, venvSubject(context.host, place.prefix), async () => {
    const target = await chooseTarget(context, place, spec, options);
    const { layout, isNew, rebuildReason } = target;
    const session = await openSession(context, spec.settings, layout.interpreter, layout.prefix);
    const present = contentsOf(session, target, options.dryRun);
    const pins = await pinsFor(session, spec, options, present);
    const changes = diffVenv(context.host, layout, pins, present, exact);
    if (rebuildReason)
      context.ui.note(`${options.dryRun ? "Would rebuild" : "Rebuilding"} ${layout.prefix}: ${rebuildReason}`);
    if (!options.dryRun) await install(session, target, changes, pins);
    return { layout, changes, isNew };
  });
}

function contentsOf(syncing: SyncContext, { layout, isNew }: TargetVenv, isDryRun: boolean): VenvContents {
  const { host } = syncing.context;
  // A rebuilt venv keeps the versions that it had, where they fit.
  if (isNew) return { ...EMPTY_VENV, preferred: packagesOfVenv(host, layout.prefix) };
  if (!isDryRun) recoverFromKill(host, layout);
  return readVenv(syncing, layout);
}

async function install(
  syncing: SyncContext,
  { layout, isNew }: TargetVenv,
  changes: Changes,
  pins: Pin[],
): Promise<void> {
  const { context, interpreter } = syncing;
  const before = fingerprints(context, pins);
  if (isNew) {
    await buildVenv(context.host, layout.prefix, interpreter, async (fresh) =>
      compileMissing(syncing, layout, await installPins(syncing, fresh, pins)),
    );
    context.ui.note(`Created ${layout.prefix} with ${describeInterpreter(interpreter)}`);
  } else {
    compileMissing(syncing, layout, await applyToVenv(syncing, layout, changes, pins));
  }
  // Building and making the venv touch a project's folders, so they are witnessed again, unless the source changed too.
  if (fingerprints(context, pins) !== before) context.inputs.volatile = true;
  witnessVenv(context, layout);
}

function fingerprints(context: Context, pins: Pin[]): string {
  return pins.map(({ origin }) => origin && fingerprintOf(context, origin)).join("");
}

export function witnessVenv({ inputs }: Context, layout: Layout): void {
  for (const path of [layout.python, join(layout.prefix, "pyvenv.cfg"), layout.sitePackages])
    inputs.witness("stamp", path);
}

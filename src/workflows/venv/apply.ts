// The one step that writes to a user's venv.
import { join } from "node:path";
import { fingerprintOf, type Pin } from "../../distributions/origin";
import { recoverFromKill } from "../../environment/apply";
import type { Layout } from "../../environment/layout";
import { repairPathFiles } from "../../environment/path-files";
import type { PreparedWheel } from "../../environment/prepare-wheel";
import { migrateFiles } from "../../environment/repair";
import { buildVenv } from "../../environment/replace";
import { rememberConsent } from "../../interpreters/consent";
import { describeInterpreter } from "../../interpreters/probe";
import { needsConsent } from "../../locate/trust";
import { compileMissing } from "../../sync/prepare";
import { applyToVenv, type Changes, installPins, unisolatedPins } from "../../sync/sync";
import type { SyncContext } from "../../sync/sync-context";
import type { Context } from "../../system/context";
import { mendMovedVenv } from "./moved-venv";

export interface VenvChange {
  layout: Layout;
  /** It has to be made, perhaps in the place of one that does not fit. */
  isNew: boolean;
  pins: Pin[];
  changes: Changes;
}

export async function applyChange(
  syncing: SyncContext,
  { layout, isNew, changes, pins }: VenvChange,
): Promise<PreparedWheel[]> {
  const { context } = syncing;
  const before = fingerprints(context, pins);
  const prepared = await (isNew ? create(syncing, layout, pins) : applyToVenv(syncing, layout, changes, pins));
  compileMissing(syncing, layout, prepared);
  // Building and making the venv touch a project's folders, so they are witnessed again, unless the source changed too.
  if (fingerprints(context, pins) !== before) context.inputs.volatile = true;
  repairPathFiles(context, layout);
  witnessVenv(context, layout);
  return prepared;
}

/** What is built without isolation waits until the venv is in its place, where its commands work. */
async function create(syncing: SyncContext, layout: Layout, pins: Pin[]): Promise<PreparedWheel[]> {
  const { context, interpreter, settings } = syncing;
  const late = unisolatedPins(settings, pins);
  const early = pins.filter((pin) => !late.includes(pin));
  let prepared: PreparedWheel[] = [];
  await buildVenv(context.host, layout.prefix, interpreter, async (fresh) => {
    prepared = await installPins(syncing, fresh, early);
    await (await import("../../sync/pip")).addSharedPipOffline(syncing, fresh);
  });
  rememberConsent(context.host, layout.prefix);
  context.ui.note(`Created ${layout.prefix} with ${describeInterpreter(interpreter)}`);
  return [...prepared, ...(await applyToVenv(syncing, layout, { add: late, remove: [], keep: [] }, pins))];
}

/** Puts right what a killed sync, an earlier version or a move has left. */
export function repairVenv(context: Context, layout: Layout): void {
  const { host } = context;
  recoverFromKill(host, layout);
  migrateFiles(host, layout);
  const hadConsent = !needsConsent(host, layout.prefix);
  mendMovedVenv(context, layout);
  if (hadConsent) rememberConsent(host, layout.prefix);
}

function fingerprints(context: Context, pins: Pin[]): string {
  return pins.map(({ origin }) => origin && fingerprintOf(context, origin)).join("");
}

export function witnessVenv({ inputs }: Context, layout: Layout): void {
  for (const path of [layout.python, join(layout.prefix, "pyvenv.cfg"), layout.sitePackages])
    inputs.witness("stamp", path);
}

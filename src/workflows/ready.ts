// Makes a user's venv match a spec, creating or rebuilding it if need be.

import { join } from "node:path";
import { PyError } from "../base/error";
import { fingerprintOf, type Pin } from "../distributions/origin";
import { EMPTY_VENV, type VenvContents } from "../distributions/venv-contents";
import { recoverFromKill } from "../environment/apply";
import { packagesOfVenv } from "../environment/installed";
import { type Layout, layoutOf } from "../environment/layout";
import type { PreparedWheel } from "../environment/prepare-wheel";
import { migrateFiles } from "../environment/repair";
import { buildVenv } from "../environment/replace";
import { rememberConsent } from "../interpreters/consent";
import { describeInterpreter } from "../interpreters/probe";
import { needsConsent } from "../locate/trust";
import { requireUpgradable } from "../requirements/upgrade";
import { getAheadOfInstall } from "../sync/head-start";
import { compileMissing } from "../sync/prepare";
import { readVenv } from "../sync/read-venv";
import { applyToVenv, type Changes, diffVenv, installPins, unisolatedPins } from "../sync/sync";
import type { SyncContext } from "../sync/sync-context";
import { systemPackages } from "../sync/system-packages";
import { enterCache, exclusively } from "../system/cache";
import type { Context } from "../system/context";
import { errorCode } from "../system/files";
import type { EnvironmentSpec } from "./environment-spec";
import { mendMovedVenv } from "./moved-venv";
import { onFittingPython } from "./older-python";
import type { EnvironmentOptions } from "./options";
import { openSession, type Session } from "./session";
import { chooseTarget, findPlace, type TargetVenv, venvSubject } from "./target-venv";
import { confirmRemovals } from "./venv-elsewhere";
import { pinsForVenv } from "./venv-pins";
import { updateVenvRecord } from "./venv-record";

export interface Readied {
  layout: Layout;
  changes: Changes;
  /** The venv was made, or in a dry run would be. */
  isNew: boolean;
}

interface PendingSync extends TargetVenv {
  session: SyncContext;
  pins: Pin[];
  changes: Changes;
}

/** The venvs that this command has made. `py run` may go on to add a list to one, for which another Python is needed. */
const madeNow = new Map<string, Layout>();

/** With `exact`, packages that the spec does not ask for are removed. */
export async function readyVenv(
  context: Context,
  spec: EnvironmentSpec,
  options: EnvironmentOptions,
  exact: boolean,
): Promise<Readied> {
  const place = findPlace(context, spec, options);
  if (spec.lock && !options.dryRun) getAheadOfInstall(context, spec.lock, spec.settings, place.prefix);
  const compareWith = async (session: Session, target: TargetVenv, mayWrite: boolean): Promise<PendingSync> => {
    const { layout, isNew } = target;
    if (!isNew) session.distributions.buildIn(layout);
    if (!isNew && mayWrite) mend(context, layout);
    const { pins, present } = await pinsForVenv(session, spec, options, await contentsOf(session, target), exact);
    if (exact && !spec.lock)
      requireUpgradable(spec.settings.upgrade, [...pins, ...present.installed], "the environment");
    return { ...target, session, pins, changes: diffVenv(context.host, layout, pins, present, exact) };
  };
  const compare = async (mayWrite: boolean): Promise<PendingSync> => {
    const target = await chooseTarget(context, place, spec, options);
    const { interpreter, prefix } = target.layout;
    const settings = { ...spec.settings, hasConfigFlag: options.settings.configSettings.length > 0 };
    const usual = await openSession(context, settings, interpreter, prefix);
    const isUnused = target.isNew || (!exact && madeNow.has(prefix));
    if (spec.lock || !isUnused) return compareWith(usual, target, mayWrite);
    return onFittingPython(usual, target.criteria, (session) => {
      const anew = { ...target, layout: layoutOf(context.host, prefix, session.interpreter), isNew: true };
      return compareWith(session, session.interpreter === interpreter ? target : anew, mayWrite);
    });
  };
  const cacheTrouble = await enterCache(context).then(
    () => undefined,
    (error: Error) => error,
  );
  if (cacheTrouble) return asItIs(context, compare(false), cacheTrouble, options.dryRun);

  return exclusively(context, venvSubject(context.host, place.prefix), async () => {
    const pending = await compare(!options.dryRun);
    const { layout, changes, isNew, rebuildReason } = pending;
    if (rebuildReason)
      context.ui.note(`${options.dryRun ? "Would rebuild" : "Rebuilding"} ${layout.prefix}: ${rebuildReason}`);
    else if (!isNew && hasChanges(changes))
      context.ui.note(`${options.dryRun ? "Would update" : "Updating"} ${layout.prefix}`);
    if (!options.dryRun) {
      if (!options.venv) confirmRemovals(context, layout.prefix, spec.folder, changes);
      await install(pending);
      if (spec.isProject) updateVenvRecord(layout.prefix, { isProjects: true });
    }
    return { layout, changes, isNew };
  });
}

function hasChanges({ add, remove }: Changes): boolean {
  return add.length + remove.length > 0;
}

/** Without a cache nothing can be installed, but a venv that is complete serves. */
async function asItIs(
  context: Context,
  comparing: Promise<PendingSync>,
  cacheTrouble: Error,
  isDryRun: boolean,
): Promise<Readied> {
  const { layout, changes, isNew } = await comparing.catch((error) => {
    throw error instanceof PyError || !errorCode(error) ? error : cacheTrouble;
  });
  if (isNew || hasChanges(changes)) throw cacheTrouble;
  if (!isDryRun) mendMovedVenv(context, layout);
  witnessVenv(context, layout);
  return { layout, changes, isNew };
}

/** Puts right what a killed sync, an earlier version or a move has left. */
function mend(context: Context, layout: Layout): void {
  const { host } = context;
  recoverFromKill(host, layout);
  migrateFiles(host, layout, packagesOfVenv(host, layout.prefix));
  const hadConsent = !needsConsent(host, layout.prefix);
  mendMovedVenv(context, layout);
  if (hadConsent) rememberConsent(host, layout.prefix);
}

async function contentsOf(syncing: SyncContext, { layout, isNew }: TargetVenv): Promise<VenvContents> {
  // A rebuilt venv keeps the versions that it had, where they fit.
  if (isNew) return { ...EMPTY_VENV, preferred: packagesOfVenv(syncing.context.host, layout.prefix) };
  const own = readVenv(syncing, layout);
  const hiding = new Set([
    ...[...own.installed, ...(own.unusable ?? [])].map(({ name }) => name),
    ...syncing.settings.reinstall,
  ]);
  const inherited = (await systemPackages(syncing.context, layout)).filter(({ name }) => !hiding.has(name));
  return { ...own, installed: [...own.installed, ...inherited], inherited };
}

async function install({ session, layout, isNew, changes, pins }: PendingSync): Promise<void> {
  const { context } = session;
  const before = fingerprints(context, pins);
  compileMissing(
    session,
    layout,
    await (isNew ? create(session, layout, pins) : applyToVenv(session, layout, changes, pins)),
  );
  // Building and making the venv touch a project's folders, so they are witnessed again, unless the source changed too.
  if (fingerprints(context, pins) !== before) context.inputs.volatile = true;
  witnessVenv(context, layout);
}

/** What is built without isolation waits until the venv is in its place, where its commands work. */
async function create(syncing: SyncContext, layout: Layout, pins: Pin[]): Promise<PreparedWheel[]> {
  const { context, interpreter, settings } = syncing;
  const late = unisolatedPins(settings, pins);
  let prepared: PreparedWheel[] = [];
  await buildVenv(context.host, layout.prefix, interpreter, async (fresh) => {
    prepared = await installPins(
      syncing,
      fresh,
      pins.filter((pin) => !late.includes(pin)),
    );
    await (await import("../sync/pip")).addSharedPipOffline(syncing, fresh);
  });
  const replaced = madeNow.get(layout.prefix);
  if (replaced) witnessVenv(context, replaced);
  madeNow.set(layout.prefix, layout);
  rememberConsent(context.host, layout.prefix);
  context.ui.note(`Created ${layout.prefix} with ${describeInterpreter(interpreter)}`);
  return [...prepared, ...(await applyToVenv(syncing, layout, { add: late, remove: [], keep: [] }, pins))];
}

function fingerprints(context: Context, pins: Pin[]): string {
  return pins.map(({ origin }) => origin && fingerprintOf(context, origin)).join("");
}

export function witnessVenv({ inputs }: Context, layout: Layout): void {
  for (const path of [layout.python, join(layout.prefix, "pyvenv.cfg"), layout.sitePackages])
    inputs.witness("stamp", path);
}

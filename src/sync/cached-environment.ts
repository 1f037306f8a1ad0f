// Environments in the cache. Each is made once under a name of its own and never changed; a record file says which one
// currently serves a key, so rebuilding takes nothing from under a running program.

import { readlinkSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { digest } from "../base/digest";
import { PyError } from "../base/error";
import { fingerprintOf, type Pin } from "../distributions/origin";
import { createVenv } from "../environment/create";
import { folderBelow, type Layout, layoutOf } from "../environment/layout";
import { takeLease } from "../environment/leases";
import type { PreparedWheel } from "../environment/prepare-wheel";
import { migrateFiles } from "../environment/repair";
import { describeInterpreter } from "../interpreters/probe";
import type { Host } from "../locate/host";
import { cachePath } from "../locate/places";
import { observe, stillHold, type Witness } from "../locate/witness";
import { enterCache, exclusively } from "../system/cache";
import { DAY, linkAtomically, makeUniqueFolder, readJson, writeAtomically } from "../system/files";
import { Inputs } from "../system/inputs";
import { attempt } from "../system/node-host";
import { discardTree } from "../system/remove";
import { plural } from "../system/reporter";
import { systemOf } from "./build-records";
import { compileMissing } from "./prepare";
import { describeChanges, installPins } from "./sync";
import type { SyncContext } from "./sync-context";

/** After this long, tools and build backends that are not pinned are resolved again. */
export const REFRESH_AGE = 14 * DAY;

/** How the names of the links begin by which editors find a script's environment. */
export const SCRIPT_LINK = "script.";

/** How many installed files a launch looks at. A cache cleaner takes all files of one age, so a few will show it. */
const SAMPLED_FILES = 32;

export interface EnvironmentRecord {
  folder: string;
  /** Names what was installed, to tell whether a new resolution differs. */
  contents: string;
  /** The hashes of its wheels, which a prune must keep. */
  wheels: string[];
  /** The names in site-packages. Anything that installs or removes a package changes them. */
  entries: string[];
  witnesses: Witness[];
  /** What it was made for. Version 0.1 did not say. */
  system?: string;
  /** The last try to resolve it again failed. */
  isOverdue?: boolean;
}

export interface CacheOptions {
  /** Resolve again once the environment is this old. If that fails, the old one serves. */
  maxAge?: number | undefined;
  /** An environment whose packages this one sees behind its own. */
  over?: Layout | undefined;
  /** Adds to a new environment once its packages are in. What it looks at through `inputs` must stay as it is. */
  finish?(layout: Layout, inputs: Inputs): Promise<void> | void;
  /** Say nothing of what was installed, as for a build's environment. */
  isQuiet?: boolean;
  /** For a dry run: nothing is made, and this is told what would be installed. */
  instead?: ((pins: Pin[]) => void) | undefined;
}

/** The environment that serves `key`. It is made from what `resolve` gives if there is none, or that one is damaged or due. */
export async function cachedEnvironment(
  syncing: SyncContext,
  key: string,
  resolve: () => Promise<Pin[]>,
  options: CacheOptions,
): Promise<Layout> {
  const { context, interpreter, settings } = syncing;
  const { host, inputs, ui } = context;
  const folder = cachePath(host, "environments");
  const name = digest([interpreter.executable, interpreter.version, options.over?.sitePackages, key].join("\n"));
  const file = join(folder, `${name}.json`);
  const kernel = /platform_(release|version)/.test(key) ? digest(JSON.stringify(interpreter.markers)) : "";
  const system = systemOf(interpreter) + kernel;
  const layoutFor = (record: EnvironmentRecord) => layoutOf(host, join(folder, record.folder), interpreter);
  const deadline = (record: EnvironmentRecord) =>
    Math.floor(host.stat(file).modified + (record.isOverdue ? DAY : (options.maxAge ?? 0)));

  const isSound = (record: EnvironmentRecord) =>
    isWhole(host, record, layoutFor) && (record.system ?? system) === system;
  const isForced = settings.upgrade.length + settings.reinstall.length > 0;
  if (options.instead) {
    const record = settings.refresh || isForced ? undefined : readJson<EnvironmentRecord>(file);
    if (record && isSound(record)) return layoutFor(record);
    options.instead(await resolve());
    return layoutOf(host, join(folder, name), interpreter);
  }
  const serve = (record: EnvironmentRecord) => {
    const layout = layoutFor(record);
    takeLease(layout.prefix, process.pid);
    if (settings.compileBytecode) compileMissing(syncing, layout, []);
    inputs.adopt(record.witnesses);
    for (const path of [file, layout.sitePackages]) inputs.witness("stamp", path);
    if (options.maxAge !== undefined) inputs.witness("before", String(deadline(record)));
    return layout;
  };

  try {
    await enterCache(context);
  } catch (error) {
    // In a cache that cannot be written nothing changes, so what is there needs no mutex, and serves however old it is.
    const record = settings.refresh || isForced ? undefined : readJson<EnvironmentRecord>(file);
    if (record && isSound(record)) return serve(record);
    throw error;
  }
  return exclusively(context, file, async () => {
    const former = readJson<EnvironmentRecord>(file);
    let record = settings.refresh ? undefined : former;
    if (record && !isSound(record)) {
      ui.note("The cached environment was changed or is out of date, so it is made again");
      record = undefined;
    }
    if (record && !record.system) {
      record = { ...migrated(host, record, layoutFor(record)), system };
      writeAtomically(file, JSON.stringify(record));
    }
    if (!record || isForced || (options.maxAge !== undefined && Date.now() >= deadline(record))) {
      try {
        const old = settings.reinstall.length > 0 ? undefined : record;
        record = { ...(await make(syncing, folder, resolve, options, old)), system };
      } catch (error) {
        if (!record || isForced || !(error instanceof PyError)) throw error;
        ui.warn(`could not look for newer versions, so the cached ones are used: ${error.message.split("\n", 1)[0]}`);
        record = { ...record, isOverdue: true };
      }
      writeAtomically(file, JSON.stringify(record));
      if (former && former.folder !== record.folder) moveScriptLinks(host, folder, former.folder, record.folder);
    }
    return serve(record);
  });
}

/** Every script that shared an environment gets its successor, before a prune removes it. */
function moveScriptLinks(host: Host, parent: string, from: string, to: string): void {
  for (const link of host.list(parent, SCRIPT_LINK).map((name) => join(parent, name)))
    attempt(() => basename(readlinkSync(link)) === from && linkAtomically(link, join(parent, to)), false);
}

function isWhole(host: Host, record: EnvironmentRecord, layoutFor: (record: EnvironmentRecord) => Layout): boolean {
  if (typeof record.folder !== "string" || !Array.isArray(record.witnesses)) return false;
  return (
    String(host.list(layoutFor(record).sitePackages, "").sort()) === String(record.entries) &&
    stillHold(host, "", record.witnesses)
  );
}

/** An environment of version 0.1, with its files made ordinary. */
function migrated(host: Host, record: EnvironmentRecord, layout: Layout): EnvironmentRecord {
  migrateFiles(host, layout);
  const renewed = (old: Witness) =>
    old.kind === "written" ? { ...old, value: observe(host, "", old.kind, old.subject) } : old;
  return { ...record, witnesses: record.witnesses.map(renewed) };
}

async function make(
  syncing: SyncContext,
  parent: string,
  resolve: () => Promise<Pin[]>,
  { over, isQuiet, finish }: CacheOptions,
  old: EnvironmentRecord | undefined,
): Promise<EnvironmentRecord> {
  const { host, ui } = syncing.context;
  const started = Date.now();
  const pins = await resolve();
  const contents = digest(JSON.stringify(pins.map(({ name, version, origin }) => [name, version, origin?.url])));
  // A branch or a bare URL can give something new under the same name.
  if (old?.contents === contents && !pins.some(({ origin }) => origin?.direct)) return { ...old, isOverdue: false };
  const prefix = makeUniqueFolder(parent, "e");
  const layout = layoutOf(host, prefix, syncing.interpreter);
  const inputs = new Inputs(host);
  let prepared: PreparedWheel[];
  try {
    takeLease(prefix, process.pid);
    createVenv(host, layout);
    if (over) writeFileSync(join(layout.sitePackages, "_pylaunch_over.pth"), pathEntry(over.sitePackages));
    prepared = await installPins({ ...syncing, context: { ...syncing.context, inputs } }, layout, pins);
    await finish?.(layout, inputs);
  } catch (error) {
    discardTree(prefix);
    throw error;
  }
  compileMissing(syncing, layout, prepared, true);
  // Building touches a project's folders, so they are witnessed again.
  for (const { origin } of pins) if (origin) fingerprintOf({ ...syncing.context, inputs }, origin);
  for (const path of [layout.python, join(prefix, "pyvenv.cfg"), ...sample(layout, prepared)])
    inputs.witness("written", path);
  if (pins.length > 0) {
    const seconds = ((Date.now() - started) / 1000).toFixed(1);
    const summary = `Installed ${plural(pins.length, "package")} for ${describeInterpreter(syncing.interpreter)} in ${seconds} s`;
    if (!isQuiet) ui.note(summary);
    for (const line of describeChanges({ add: pins, remove: [] })) ui.detail(line);
  }
  const entries = host.list(layout.sitePackages, "").sort();
  return {
    folder: basename(prefix),
    contents,
    wheels: prepared.map(({ wheel }) => wheel.sha256),
    entries,
    // Where a source changed during its build, a deadline in the past has the environment made again.
    witnesses: [...inputs.all(), ...(inputs.volatile ? [{ kind: "before", subject: "0", value: "yes" }] : [])],
  };
}

/** The line of a `.pth` file that adds a folder with its own `.pth` files. The path is in hex, so it stays a path. */
export function pathEntry(folder: string): string {
  return `import site; site.addsitedir(bytes.fromhex("${Buffer.from(folder).toString("hex")}").decode())\n`;
}

/** The installed files that matter most: commands and the modules nearest the top, then the others. */
function sample(layout: Layout, prepared: PreparedWheel[]): string[] {
  const scripts = folderBelow(layout.root, layout.scripts);
  const byWeight: string[][] = [];
  const add = (to: string, path: string) => {
    if (path.endsWith(".pyc")) return;
    const depth = path.split("/").length - (path.endsWith("__init__.py") ? 1 : 0);
    const weight = (to || path).startsWith(scripts) ? 0 : 1 + depth + (path.endsWith(".py") ? 0 : 2);
    byWeight[weight] ??= [];
    byWeight[weight].push(to + path);
  };
  for (const { links, written } of prepared) {
    for (const { path } of written) add("", path);
    for (const { to, paths } of links) for (const path of paths) add(to, path);
  }
  return byWeight
    .flat()
    .slice(0, SAMPLED_FILES)
    .map((path) => join(layout.root, path));
}

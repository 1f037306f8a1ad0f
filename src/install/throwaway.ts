// Environments in the cache. Each is made once under a name of its own and never changed; a record file says which one
// currently serves a key, so rebuilding takes nothing from under a running program.
import { writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { digest } from "../base/digest";
import { PyError } from "../base/error";
import { createVenv } from "../environment/create";
import type { Installed } from "../environment/installed";
import { folderBelow, type Layout, layoutOf } from "../environment/layout";
import { takeLease } from "../environment/leases";
import type { PreparedWheel } from "../environment/prepare-wheel";
import { describeInterpreter } from "../interpreters/probe";
import { cachePath } from "../locate/places";
import { stillHold, type Witness } from "../locate/witness";
import { formatRequirement, type Requirement } from "../standards/requirement";
import { exclusively } from "../system/cache";
import { DAY, makeFolder, readJson, unique, writeAtomically } from "../system/files";
import { Inputs } from "../system/inputs";
import { discardTree } from "../system/remove";
import { plural } from "../system/reporter";
import { configuredConstraints, type Demand } from "./demand";
import { fingerprintOf, type Pin } from "./origin";
import { compileMissing } from "./prepare";
import { NOTHING_PRESENT, resolvePins } from "./resolve-pins";
import type { Session } from "./session";
import { shapingSettings } from "./settings";
import { describeChanges, fill } from "./sync";

/** After this long, tools and build backends that are not pinned are resolved again. */
export const REFRESH_AGE = 14 * DAY;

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
  /** The last try to resolve it again failed. */
  isOverdue?: boolean;
}

export interface Keeping {
  /** Resolve again once the environment is this old. If that fails, the old one serves. */
  maxAge?: number | undefined;
  /** An environment whose packages this one sees behind its own. */
  over?: Layout | undefined;
  /** Those packages. They serve where they satisfy, and are not installed again. */
  behind?: Installed[];
}

function describeRequirement(requirement: Requirement): string {
  return [formatRequirement(requirement), requirement.editable ? "-e" : "", ...(requirement.hashes ?? [])].join(" ");
}

/** The cached environment for some requirements. */
export async function environmentFor(session: Session, demand: Demand, keeping: Keeping = {}): Promise<Layout> {
  const constraints = [...demand.constraints, ...(await configuredConstraints(session))];
  const identity = [demand.requirements, constraints].map((list) => [...new Set(list.map(describeRequirement))].sort());
  const { behind = [] } = keeping;
  const key = JSON.stringify([
    identity,
    behind.map(({ name, version }) => `${name} ${version}`),
    demand.project?.metadata,
    shapingSettings(session.settings),
  ]);
  const resolve = async () =>
    (await resolvePins(session, demand, { ...NOTHING_PRESENT, installed: behind })).filter(({ origin }) => origin);
  return cachedEnvironment(session, key, resolve, keeping);
}

/** The cached environment for pins that are settled already. */
export function environmentOfPins(session: Session, pins: Pin[]): Promise<Layout> {
  return cachedEnvironment(session, JSON.stringify(pins), async () => pins, {});
}

async function cachedEnvironment(
  session: Session,
  key: string,
  resolve: () => Promise<Pin[]>,
  keeping: Keeping,
): Promise<Layout> {
  const { context, interpreter, settings } = session;
  const { host, inputs, ui } = context;
  const folder = cachePath(host, "environments");
  const name = digest([interpreter.executable, interpreter.version, keeping.over?.sitePackages, key].join("\n"));
  const file = join(folder, `${name}.json`);
  const layoutFor = (record: EnvironmentRecord) => layoutOf(host, join(folder, record.folder), interpreter);
  const deadline = (record: EnvironmentRecord) =>
    Math.floor(host.stat(file).modified + (record.isOverdue ? DAY : (keeping.maxAge ?? 0)));

  return exclusively(context, file, async () => {
    let record = settings.refresh ? undefined : readJson<EnvironmentRecord>(file);
    if (record && !isWhole(session, record, layoutFor)) {
      ui.note("The cached environment was changed or is out of date, so it is made again");
      record = undefined;
    }
    const isForced = settings.upgrade.length > 0;
    if (!record || isForced || (keeping.maxAge !== undefined && Date.now() >= deadline(record))) {
      try {
        record = await make(session, join(folder, `${name}-${unique()}`), resolve, keeping.over, record);
      } catch (error) {
        if (!record || isForced || !(error instanceof PyError)) throw error;
        ui.warn(`could not look for newer versions, so the cached ones are used: ${error.message.split("\n", 1)[0]}`);
        record = { ...record, isOverdue: true };
      }
      writeAtomically(file, JSON.stringify(record));
    }
    const layout = layoutFor(record);
    takeLease(layout.prefix, process.pid);
    inputs.adopt(record.witnesses);
    for (const path of [file, layout.sitePackages]) inputs.witness("stamp", path);
    if (keeping.maxAge !== undefined) inputs.witness("before", String(deadline(record)));
    return layout;
  });
}

function isWhole(
  { context: { host } }: Session,
  record: EnvironmentRecord,
  layoutFor: (record: EnvironmentRecord) => Layout,
): boolean {
  if (typeof record.folder !== "string" || !Array.isArray(record.witnesses)) return false;
  return (
    String(host.list(layoutFor(record).sitePackages, "").sort()) === String(record.entries) &&
    stillHold(host, "", record.witnesses)
  );
}

async function make(
  session: Session,
  prefix: string,
  resolve: () => Promise<Pin[]>,
  over: Layout | undefined,
  old: EnvironmentRecord | undefined,
): Promise<EnvironmentRecord> {
  const { host, ui } = session.context;
  const started = Date.now();
  const pins = await resolve();
  const contents = digest(JSON.stringify(pins.map(({ name, version, origin }) => [name, version, origin?.url])));
  // A branch or a bare URL can give something new under the same name.
  if (old?.contents === contents && !pins.some(({ origin }) => origin?.direct)) return { ...old, isOverdue: false };
  const layout = layoutOf(host, prefix, session.interpreter);
  const inputs = new Inputs(host);
  let plans: PreparedWheel[];
  try {
    makeFolder(prefix);
    takeLease(prefix, process.pid);
    createVenv(host, layout);
    if (over) writeFileSync(join(layout.sitePackages, "_pylaunch_over.pth"), pathEntry(over.sitePackages));
    plans = await fill(session, layout, pins);
  } catch (error) {
    discardTree(prefix);
    throw error;
  }
  compileMissing(session, layout, plans, true);
  for (const { origin } of pins) if (origin) fingerprintOf({ ...session.context, inputs }, origin);
  for (const path of [layout.python, join(prefix, "pyvenv.cfg"), ...sample(layout, plans)])
    inputs.witness("written", path);
  if (pins.length > 0) {
    const seconds = ((Date.now() - started) / 1000).toFixed(1);
    const summary = `Installed ${plural(pins.length, "package")} for ${describeInterpreter(session.interpreter)} in ${seconds} s`;
    if (session.building.length === 0) ui.note(summary);
    for (const line of describeChanges({ add: pins, remove: [] })) ui.detail(line);
  }
  const entries = host.list(layout.sitePackages, "").sort();
  return {
    folder: basename(prefix),
    contents,
    wheels: plans.map(({ wheel }) => wheel.sha256),
    entries,
    witnesses: inputs.all(),
  };
}

/** The line of a `.pth` file that adds a folder with its own `.pth` files. The path is in hex, so it stays a path. */
export function pathEntry(folder: string): string {
  return `import site; site.addsitedir(bytes.fromhex("${Buffer.from(folder).toString("hex")}").decode())\n`;
}

/** The installed files that matter most: commands and the modules nearest the top, then the others. */
function sample(layout: Layout, plans: PreparedWheel[]): string[] {
  const scripts = folderBelow(layout.root, layout.scripts);
  const byWeight: string[][] = [];
  const add = (to: string, path: string) => {
    if (path.endsWith(".pyc")) return;
    const depth = path.split("/").length - (path.endsWith("__init__.py") ? 1 : 0);
    const weight = (to || path).startsWith(scripts) ? 0 : 1 + depth + (path.endsWith(".py") ? 0 : 2);
    byWeight[weight] ??= [];
    byWeight[weight].push(to + path);
  };
  for (const { links, written } of plans) {
    for (const { path } of written) add("", path);
    for (const { to, paths } of links) for (const path of paths) add(to, path);
  }
  return byWeight
    .flat()
    .slice(0, SAMPLED_FILES)
    .map((path) => join(layout.root, path));
}

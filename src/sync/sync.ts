// Brings a venv in line with a list of pins: compare, fetch, apply.
import { areTrue } from "../build/facts";
import { isSameRelease } from "../distributions/installed-file";
import { fingerprintOf, isWheel, type Origin, type Pin } from "../distributions/origin";
import type { VenvContents } from "../distributions/venv-contents";
import { applyChanges, overshadowed } from "../environment/apply";
import { type Installed, readInstalled } from "../environment/installed";
import type { Layout } from "../environment/layout";
import type { PreparedWheel } from "../environment/prepare-wheel";
import type { Host } from "../locate/host";
import { venvPython, venvSettings } from "../locate/venv";
import { isBuiltIsolated } from "../requirements/build-settings";
import type { Settings } from "../requirements/settings";
import { parseRequirement } from "../standards/requirement";
import { BuildRecords } from "./build-records";
import { lendSetuptools } from "./bundled-wheels";
import { fetchPins, prepareWheels, versionOf } from "./prepare";
import type { SyncContext } from "./sync-context";

export { readVenv } from "./read-venv";

export interface Changes {
  add: Pin[];
  remove: Installed[];
  keep: Installed[];
}

/** With `exact`, what no pin names is removed, except the packaging tools that the venv came with. */
export function diffVenv(host: Host, layout: Layout, pins: Pin[], present: VenvContents, exact: boolean): Changes {
  const wanted = new Map(pins.map((pin) => [pin.name, pin]));
  const seeds = venvSettings(host, layout.root).has("pylaunch") ? ["pip"] : ["pip", "setuptools", "wheel"];
  const keep = new Map<string, Installed>();
  const { unusable = [], inherited = [] } = present;
  const all = [...present.installed, ...unusable];
  for (const installed of all) {
    const pin = wanted.get(installed.name);
    const isRight = () => {
      if (!pin) return !exact || seeds.includes(installed.name);
      if (unusable.includes(installed)) return false;
      if (installed.metadata === "" && installed.path.endsWith(".dist-info")) return false;
      const { origin, version = "" } = pin;
      if (!origin) return isSameRelease(installed.version, version);
      return present.isCurrent(installed, origin, origin.direct ? undefined : version);
    };
    if (isRight()) keep.set(installed.name, installed);
  }
  return {
    add: pins.filter(({ name }) => !keep.has(name)),
    remove: all.filter((installed) => keep.get(installed.name) !== installed && !inherited.includes(installed)),
    keep: [...keep.values()].filter((installed) => !inherited.includes(installed)),
  };
}

/** One line for each change: ` + name==version`, or ` - name==version`. */
export function describeChanges({ add, remove }: Pick<Changes, "add" | "remove">): string[] {
  const place = (origin: Origin | undefined) =>
    origin?.direct ? ` (${origin.editable ? "editable, " : ""}${origin.url})` : "";
  const rows = [
    ...remove.map(({ name, version }) => ({ name, text: ` - ${name}==${version}` })),
    ...add.map(({ name, version, origin }) => ({
      name,
      text: ` + ${name}${version ? `==${version}` : ""}${place(origin)}`,
    })),
  ];
  return rows.sort((a, b) => (a.name < b.name ? -1 : a.name > b.name ? 1 : 0)).map(({ text }) => text);
}

/** The pins that are built in the venv itself, and so must wait for the others. What the user named goes last. */
export function unisolatedPins(settings: Settings, pins: Pin[]): Pin[] {
  const own = pins.filter(({ name, origin }) => origin && !isWheel(origin) && !isBuiltIsolated(settings, name));
  return own.sort((a, b) => +a.requested - +b.requested || +!!a.origin?.direct - +!!b.origin?.direct);
}

/**
 * Makes the changes as one, except that each package that is built without isolation follows by itself. Afterwards each
 * added pin has its true version.
 */
export async function applyToVenv(
  syncing: SyncContext,
  layout: Layout,
  changes: Changes,
  pins: Pin[],
): Promise<PreparedWheel[]> {
  const { host } = syncing.context;
  syncing.distributions.buildAgainst(pins);
  const late = unisolatedPins(syncing.settings, changes.add);
  const waiting = changes.remove.filter(({ name }) => late.some((pin) => pin.name === name));
  const prepared = await applyAtOnce(syncing, layout, pins, {
    add: changes.add.filter((pin) => !late.includes(pin)),
    remove: changes.remove.filter((each) => !waiting.includes(each)),
    keep: [...changes.keep, ...waiting],
  });
  for (const pin of late) {
    syncing.distributions.buildIn({ ...layout, prefix: layout.root, python: venvPython(host, layout.root) });
    const present = readInstalled(host, layout.sitePackages);
    const remove = present.filter(({ name }) => name === pin.name);
    const keep = present.filter(({ name }) => name !== pin.name);
    prepared.push(...(await applyAtOnce(syncing, layout, pins, { add: [pin], remove, keep })));
  }
  return prepared;
}

/** Fetches and builds everything, and only then changes the venv. */
async function applyAtOnce(
  syncing: SyncContext,
  layout: Layout,
  pins: Pin[],
  changes: Changes,
): Promise<PreparedWheel[]> {
  const { context, settings, distributions } = syncing;
  if (changes.add.length + changes.remove.length === 0) return [];
  const fingerprints = changes.add.map(({ origin }) => fingerprintOf(context, origin as Origin));
  const again = await pinsToRestore(syncing, overshadowed(context.host, changes.remove, changes.keep), pins);
  const isRestored = ({ name }: Installed) => again.some((pin) => pin.name === name);
  const add = await prepareWheels(syncing, layout, await fetchPins(syncing, [...changes.add, ...again]));
  const remove = [...changes.remove, ...changes.keep.filter(isRestored)];
  await applyChanges(context.host, layout, { add, remove, keep: changes.keep.filter((each) => !isRestored(each)) });

  const records = new BuildRecords(context, layout);
  const versions = new Map(add.map((addition) => [addition.name, versionOf(addition)]));
  for (const { name } of changes.remove) records.forget(name);
  for (const [at, pin] of changes.add.entries()) {
    const fetched = await distributions.wheel(pin.origin as Origin, pin.name);
    records.remember(pin.name, pin.origin as Origin, fingerprints[at] ?? "", fetched, settings, pins);
    // A file that was saved during the build is not in the wheel, so the next run must look again.
    if (!areTrue(context, fetched.facts ?? [])) context.inputs.volatile = true;
    pin.version = versions.get(pin.name);
  }
  records.save();
  return add;
}

/** Finds the wheels of packages that must be installed again, to get back a file that a departing package had replaced. */
async function pinsToRestore(syncing: SyncContext, packages: Installed[], pins: Pin[]): Promise<Pin[]> {
  const find = async ({ name, version }: Installed): Promise<Pin[]> => {
    const known = pins.find((pin) => pin.name === name);
    if (known?.origin) return [known];
    const found = await syncing.findPin(parseRequirement(`${name}==${version}`)).catch(() => {
      syncing.context.ui.warn(
        `${name} shares a file with a package that is being removed, and could not be fetched again`,
      );
      return undefined;
    });
    return found ? [{ ...found, requested: known?.requested ?? false }] : [];
  };
  return (await Promise.all(packages.map(find))).flat();
}

/** Installs pins into a venv that was just made. */
export function installPins(syncing: SyncContext, layout: Layout, pins: Pin[]): Promise<PreparedWheel[]> {
  if (syncing.settings.asOf !== undefined) lendSetuptools(syncing.context.host, layout);
  return applyToVenv(syncing, layout, { add: pins, remove: [], keep: [] }, pins);
}

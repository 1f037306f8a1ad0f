// Brings a venv in line with a list of pins: compare, fetch, apply.
import { join } from "node:path";
import { cameFrom, fingerprintOf, type Origin, type Pin } from "../distributions/origin";
import type { VenvContents } from "../distributions/venv-contents";
import { applyChanges, overshadowed } from "../environment/apply";
import { type Installed, readInstalled } from "../environment/installed";
import type { Layout } from "../environment/layout";
import type { PreparedWheel } from "../environment/prepare-wheel";
import type { Host } from "../locate/host";
import { venvSettings } from "../locate/venv";
import { covers } from "../requirements/settings";
import { parseRequirement } from "../standards/requirement";
import { isSameVersion } from "../standards/version";
import { readJson, writeAtomically } from "../system/files";
import { fetchPins, prepareWheels, versionOf } from "./prepare";
import type { SyncContext } from "./sync-context";

export interface Changes {
  add: Pin[];
  remove: Installed[];
  keep: Installed[];
}

/** The fingerprints that local projects had when they were installed, by name. */
function stateFile(layout: Layout): string {
  return join(layout.root, ".pylaunch.json");
}

export function readVenv({ context, settings }: SyncContext, layout: Layout): VenvContents {
  const fingerprints = new Map(Object.entries(readJson<Record<string, string>>(stateFile(layout)) ?? {}));
  return {
    installed: readInstalled(context.host, layout.sitePackages),
    isCurrent: (installed, origin) =>
      cameFrom(installed, origin) &&
      (fingerprints.get(installed.name) ?? "") === fingerprintOf(context, origin) &&
      !settings.refresh &&
      !(covers(settings.upgrade, installed.name) && !origin.url.startsWith("file:")),
  };
}

/** With `exact`, what no pin names is removed, except the packaging tools that the venv came with. */
export function diffVenv(host: Host, layout: Layout, pins: Pin[], present: VenvContents, exact: boolean): Changes {
  const wanted = new Map(pins.map((pin) => [pin.name, pin]));
  const seeds = venvSettings(host, layout.root).has("pylaunch") ? ["pip"] : ["pip", "setuptools", "wheel"];
  const keep = new Map<string, Installed>();
  for (const installed of present.installed) {
    const pin = wanted.get(installed.name);
    const isRight = () => {
      if (!pin) return !exact || seeds.includes(installed.name);
      if (installed.metadata === "" && installed.path.endsWith(".dist-info")) return false;
      if (pin.origin?.direct) return present.isCurrent(installed, pin.origin);
      return isSameVersion(installed.version, pin.version ?? "") && !(pin.origin && installed.directUrl);
    };
    if (isRight()) keep.set(installed.name, installed);
  }
  return {
    add: pins.filter(({ name }) => !keep.has(name)),
    remove: present.installed.filter((installed) => keep.get(installed.name) !== installed),
    keep: [...keep.values()],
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

/** Fetches and builds everything, and only then changes the venv. Afterwards each added pin has its true version. */
export async function applyToVenv(
  syncing: SyncContext,
  layout: Layout,
  changes: Changes,
  pins: Pin[],
): Promise<PreparedWheel[]> {
  const { context } = syncing;
  if (changes.add.length + changes.remove.length === 0) return [];
  const fingerprints = readJson<Record<string, string>>(stateFile(layout)) ?? {};
  const before = JSON.stringify(fingerprints);
  for (const { name } of changes.remove) delete fingerprints[name];
  for (const { name, origin } of changes.add) {
    const fingerprint = origin && fingerprintOf(context, origin);
    if (fingerprint) fingerprints[name] = fingerprint;
  }
  const again = await pinsToRestore(syncing, overshadowed(context.host, changes.remove, changes.keep), pins);
  const isRestored = ({ name }: Installed) => again.some((pin) => pin.name === name);
  const add = await prepareWheels(syncing, layout, await fetchPins(syncing, [...changes.add, ...again]));
  const remove = [...changes.remove, ...changes.keep.filter(isRestored)];
  await applyChanges(context.host, layout, { add, remove, keep: changes.keep.filter((each) => !isRestored(each)) });
  if (JSON.stringify(fingerprints) !== before) writeAtomically(stateFile(layout), JSON.stringify(fingerprints));
  const versions = new Map(add.map((addition) => [addition.name, versionOf(addition)]));
  for (const pin of changes.add) pin.version = versions.get(pin.name);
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
  return applyToVenv(syncing, layout, { add: pins, remove: [], keep: [] }, pins);
}

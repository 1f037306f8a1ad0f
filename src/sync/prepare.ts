// Everything that must succeed before an environment is touched: downloads, builds, and the checks on each wheel.
import { basename, join, relative } from "node:path";
import { PyError } from "../base/error";
import { describeSource } from "../distributions/installed-file";
import type { Origin, Pin } from "../distributions/origin";
import { listedFiles } from "../environment/installed";
import type { Layout } from "../environment/layout";
import type { PreparedWheel, WheelToInstall } from "../environment/prepare-wheel";
import { prepareWheel } from "../environment/prepare-wheel";
import type { Interpreter } from "../interpreters/probe";
import { type Host, isWindows } from "../locate/host";
import { dataPath, isInOneDrive } from "../locate/places";
import { firstHeader } from "../standards/core-metadata";
import { normalizeName } from "../standards/name";
import {
  areTiny,
  bytecodeNames,
  compileAll,
  compileLater,
  completeBytecode,
  type StoredBytecode,
  storedBytecode,
} from "../store/bytecode";
import { LINK_MODES } from "../store/link";
import type { StoredWheel } from "../store/wheels";
import { isInside } from "../system/files";
import { formatSize } from "../system/reporter";
import type { SyncContext } from "./sync-context";

const WORTH_MENTIONING = 1_000_000;

/** Gets the pins' wheels into the store, all at once and the largest first, since it decides when the last is done. */
export async function fetchPins(syncing: SyncContext, pins: Pin[]): Promise<WheelToInstall[]> {
  const { ui } = syncing.context;
  const progress = ui.progress("Fetching");
  const transfers = new Map<Pin, [received: number, total: number]>();
  let [done, allReceived, allTotal] = [0, 0, 0];
  const show = () => {
    const share = (done / pins.length + (allTotal > 0 ? allReceived / allTotal : done / pins.length)) / 2;
    progress.update(share, 1, `${done}/${pins.length}, ${formatSize(allReceived)}`);
  };
  const fetch = async (pin: Pin): Promise<WheelToInstall> => {
    const { name, requested } = pin;
    const origin = pin.origin as Origin;
    const { wheel, directUrl } = await syncing.distributions.wheel(origin, name, (received, total) => {
      if (!transfers.has(pin) && total >= WORTH_MENTIONING) ui.milestone(`Downloading ${name} (${formatSize(total)})`);
      const [receivedBefore, totalBefore] = transfers.get(pin) ?? [0, 0];
      allReceived += received - receivedBefore;
      allTotal += total - totalBefore;
      transfers.set(pin, [received, total]);
      show();
    });
    const own = normalizeName(firstHeader(wheel.metadata, "name") ?? "");
    if (own !== name) throw new PyError(`${origin.url} is the package ${own}, not ${name}`);
    done++;
    show();
    const source = directUrl ? undefined : describeSource(syncing.distributions.fetching, origin, wheel);
    return { name, wheel, requested, directUrl, source };
  };
  const largestFirst = pins.toSorted((a, b) => (b.origin?.size ?? 0) - (a.origin?.size ?? 0));
  const wheels = await Promise.all(largestFirst.map(fetch)).finally(progress.finish);
  if (transfers.size > 0) (await import("../system/optimizer")).setOptimizing(true);
  return wheels;
}

export async function prepareWheels(
  syncing: SyncContext,
  layout: Layout,
  wheels: WheelToInstall[],
): Promise<PreparedWheel[]> {
  const { host } = syncing.context;
  const needsLaunchers = isWindows(host) && wheels.some(({ wheel }) => wheel.scripts.length > 0);
  const launchers = needsLaunchers ? await syncing.launchers() : undefined;
  // Once a file has a hard link in OneDrive, Windows refuses to make others.
  const usual = isInOneDrive(host, layout.prefix) ? "copy" : "clone";
  // An installed tool has to outlast whatever is done to the files of some project's venv.
  const isTool = isInside(dataPath(host, "tools"), layout.prefix);
  const linkMode = isTool ? "copy" : (LINK_MODES.find((mode) => mode === syncing.settings.linkMode) ?? usual);
  // A venv that is being rebuilt is still at its prefix.
  const inPlace = join(layout.prefix, relative(layout.root, layout.sitePackages));
  const present = new Map(
    host.list(inPlace, "").flatMap((entry) => {
      const name = /^(.+)-[^-]+\.dist-info$/.exec(entry)?.[1];
      return name ? [[normalizeName(name), join(inPlace, entry)]] : [];
    }),
  );
  const bytecode = await bytecodeFor(syncing, wheels);
  return wheels.map((wheel, at) => {
    const replacedTime = timeOfReplaced(host, present.get(wheel.name), wheel.wheel);
    return prepareWheel(layout, wheel, { launchers, linkMode, replacedTime, bytecode: bytecode[at] ?? [] });
  });
}

function bytecodeFor(
  { context, interpreter, settings }: SyncContext,
  additions: WheelToInstall[],
): Promise<StoredBytecode[][]> {
  const wheels = additions.map(({ wheel }) => wheel);
  // Stored bytecode is valid for the files' times. A reproducible image resets those, and needs bytecode that goes by hashes.
  if (settings.compileBytecode && !context.host.variable("SOURCE_DATE_EPOCH"))
    return completeBytecode(context.host, wheels, interpreter);
  return Promise.all(wheels.map((wheel) => storedBytecode(wheel, bytecodeNames(interpreter, false))));
}

/** The time of an installed package's modules, in seconds. Nothing if there is none, or it came from this very wheel. */
function timeOfReplaced(host: Host, distInfo: string | undefined, wheel: StoredWheel): number | undefined {
  if (!distInfo) return undefined;
  const module = [...listedFiles(host, distInfo).keys()].find((path) => path.endsWith(".py"));
  const time = host.stat(module ?? join(distInfo, "WHEEL")).modified / 1000;
  return basename(distInfo) === wheel.distInfo && Math.abs(time - wheel.modified) < 0.001 ? undefined : time;
}

/**
 * Has the wheels that came without bytecode compiled for the next environment, and for this one if it `isFinal`. With
 * `--compile-bytecode`, compiles at once what the store could not supply.
 */
export function compileMissing(
  { context, interpreter, settings }: SyncContext,
  layout: Layout,
  prepared: PreparedWheel[],
  isFinal = false,
): void {
  const isWholeVenv =
    context.host.list(layout.sitePackages, "").filter((name) => /\.(dist-info|egg-info|egg-link)$/.test(name))
      .length === prepared.length;
  if (settings.compileBytecode) {
    if (isWholeVenv && prepared.every((wheel) => isFullyCompiled(wheel, interpreter))) return;
    context.ui.detail(`Compiling ${layout.sitePackages}`);
    compileAll(interpreter, layout.sitePackages);
    return;
  }
  const wheels = prepared
    .filter(({ bytecode, directUrl }) => bytecode.length === 0 && !directUrl?.dir_info?.editable)
    .map(({ wheel }) => wheel);
  // Whoever adds a small package should not wait for a Python to start. The next new venv has it compiled.
  if (!isWholeVenv && areTiny(wheels)) return;
  if (compileLater(context.host, wheels, interpreter, isFinal ? layout.sitePackages : ""))
    context.uncompiled.add(layout.prefix);
}

/** The store has no bytecode for the modules in a wheel's `.data` folder. */
export function isFullyCompiled({ wheel, bytecode }: PreparedWheel, interpreter: Interpreter): boolean {
  const isLeftOut = (path: string) => path.endsWith(".py") && /^[^/]+\.data\/(?!scripts\/)/.test(path);
  return bytecode.length === bytecodeNames(interpreter, true).length && !wheel.files.some(([path]) => isLeftOut(path));
}

export function versionOf({ wheel }: WheelToInstall): string {
  return firstHeader(wheel.metadata, "version") ?? "";
}

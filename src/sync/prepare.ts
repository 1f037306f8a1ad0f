// Everything that must succeed before an environment is touched: downloads, builds, and the checks on each wheel.
import { PyError } from "../base/error";
import type { Origin, Pin } from "../distributions/origin";
import type { Layout } from "../environment/layout";
import type { PreparedWheel, WheelToInstall } from "../environment/prepare-wheel";
import { prepareWheel } from "../environment/prepare-wheel";
import { isWindows } from "../locate/host";
import { parseHeaders } from "../standards/core-metadata";
import { normalizeName } from "../standards/name";
import { compileLater } from "../store/bytecode";
import { formatSize } from "../system/reporter";
import type { SyncContext } from "./sync-context";

const WORTH_MENTIONING = 1_000_000;

/** Gets the pins' wheels into the store, all at once and the largest first, since it decides when the last is done. */
export async function fetchPins(syncing: SyncContext, pins: Pin[]): Promise<WheelToInstall[]> {
  const { ui } = syncing.context;
  const progress = ui.progress("Fetching");
  const transfers = new Map<Pin, [received: number, total: number]>();
  let done = 0;
  const show = () => {
    const [received, total] = [...transfers.values()].reduce(
      (sum, each) => [sum[0] + each[0], sum[1] + each[1]],
      [0, 0],
    );
    const share = (done / pins.length + (total > 0 ? received / total : done / pins.length)) / 2;
    progress.update(share, 1, `${done}/${pins.length}, ${formatSize(received)}`);
  };
  const fetch = async (pin: Pin): Promise<WheelToInstall> => {
    const { name, requested } = pin;
    const { wheel, directUrl } = await syncing.distributions.wheel(pin.origin as Origin, name, (received, total) => {
      if (!transfers.has(pin) && total >= WORTH_MENTIONING) ui.milestone(`Downloading ${name} (${formatSize(total)})`);
      transfers.set(pin, [received, total]);
      show();
    });
    const own = normalizeName(parseHeaders(wheel.metadata).get("name")?.[0] ?? "");
    if (own !== name) throw new PyError(`${pin.origin?.url} is the package ${own}, not ${name}`);
    done++;
    show();
    return { name, wheel, requested, directUrl };
  };
  const largestFirst = pins.toSorted((a, b) => (b.origin?.size ?? 0) - (a.origin?.size ?? 0));
  return Promise.all(largestFirst.map(fetch)).finally(progress.finish);
}

export async function prepareWheels(
  syncing: SyncContext,
  layout: Layout,
  wheels: WheelToInstall[],
): Promise<PreparedWheel[]> {
  const needsLaunchers = isWindows(syncing.context.host) && wheels.some(({ wheel }) => wheel.scripts.length > 0);
  const launchers = needsLaunchers ? await syncing.launchers() : undefined;
  return wheels.map((wheel) => prepareWheel(layout, wheel, launchers));
}

/** Has the wheels that came without bytecode compiled for the next environment, and for this one if it `isFinal`. */
export function compileMissing(
  { context, interpreter }: SyncContext,
  layout: Layout,
  prepared: PreparedWheel[],
  isFinal = false,
): void {
  const wheels = prepared
    .filter(({ hasBytecode, directUrl }) => !hasBytecode && !directUrl?.dir_info?.editable)
    .map(({ wheel }) => wheel);
  if (compileLater(wheels, interpreter, isFinal ? layout.sitePackages : "")) context.uncompiled.add(layout.prefix);
}

export function versionOf({ wheel }: WheelToInstall): string {
  return parseHeaders(wheel.metadata).get("version")?.[0] ?? "";
}

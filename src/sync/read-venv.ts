// What a venv offers to a sync: the packages that can stay, those that cannot, and those that it sees in its system.
import { isInstalledFrom } from "../distributions/installed-file";
import { cameFrom, type Origin } from "../distributions/origin";
import type { VenvContents } from "../distributions/venv-contents";
import { type Installed, readInstalled } from "../environment/installed";
import type { Layout } from "../environment/layout";
import { damagedPackages, incompletePackages } from "../environment/repair";
import { covers } from "../requirements/settings";
import { BuildRecords } from "./build-records";
import type { SyncContext } from "./sync-context";

export function readVenv(syncing: SyncContext, layout: Layout): VenvContents {
  const { context, settings, distributions } = syncing;
  const records = new BuildRecords(context, layout);
  const all = readInstalled(context.host, layout.sitePackages).map((each) => records.completed(each, settings));
  const unusable = unusablePackages(syncing, layout, records, all);
  const isAtPlace = (installed: Installed, origin: Origin) =>
    cameFrom(installed, origin) &&
    records.isCurrent(installed.name, origin) &&
    !settings.refresh &&
    !(covers(settings.upgrade, installed.name) && !origin.url.startsWith("file:"));
  return {
    installed: all.filter((each) => !unusable.includes(each)),
    unusable,
    preferred: unusable.filter(({ directUrl }) => !directUrl),
    hasOtherRuntime: (installed, pins) => records.hasOtherRuntime(installed, settings, pins),
    isCurrent: (installed, origin, version) =>
      version === undefined
        ? isAtPlace(installed, origin)
        : isInstalledFrom(distributions.fetching, installed, version, [origin]),
  };
}

function unusablePackages(
  { context: { host, ui }, settings }: SyncContext,
  layout: Layout,
  records: BuildRecords,
  all: Installed[],
): Installed[] {
  const { refresh, reinstall } = settings;
  const damaged = refresh ? damagedPackages(host, all) : incompletePackages(host, layout, all);
  const foreign = all.filter((each) => records.isForeign(each));
  for (const { name } of damaged) ui.detail(`Files of ${name} are missing or were changed`);
  for (const { name } of foreign) ui.detail(`The installed ${name} was built for another system`);
  const isAskedFor = (each: Installed) => covers(reinstall, each.name) || records.hasOtherSettings(each, settings);
  return all.filter((each) => damaged.includes(each) || foreign.includes(each) || isAskedFor(each));
}

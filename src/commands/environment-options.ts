import { fileURLToPath } from "node:url";
import { usageError } from "../base/error";
import { asUrl } from "../index/finder";
import type { Host } from "../locate/host";
import { parseCutoff } from "../requirements/cutoff";
import { mergeSettings, nameList, type Settings } from "../requirements/settings";
import type { EnvironmentOptions } from "../workflows/options";
import type { Flags } from "./parse";

export function settingsFrom(host: Host, flags: Flags): Settings {
  const places = (name: string) => flags.list(name).map((place) => asUrl(host, place, host.cwd));
  const lost = places("index").find(
    (url) => url.startsWith("file:") && host.stat(fileURLToPath(url)).kind === "absent",
  );
  if (lost) throw usageError(`--index: there is no folder ${lost}`, "an index on a server is written with https://");
  return mergeSettings({
    indexes: places("index"),
    noPypi: flags.isOff("pypi"),
    findLinks: places("findLinks"),
    offline: flags.isOn("offline"),
    refresh: flags.isOn("refresh"),
    pre: flags.isOn("pre"),
    excludeNewer: flags.text("excludeNewer") === "" ? undefined : parseCutoff(flags.text("excludeNewer")),
    allowSource: nameList(flags.list("allowSource")),
    upgrade: nameList(flags.list("upgrade")),
  });
}

export function environmentOptions(host: Host, flags: Flags): EnvironmentOptions {
  if (flags.isOn("lock") && flags.isOn("requirement")) throw usageError("--lock and -r cannot be combined");
  if (flags.isOn("locked") && flags.isOn("upgrade")) throw usageError("--locked and --upgrade cannot be combined");
  return {
    settings: settingsFrom(host, flags),
    python: flags.text("python"),
    venv: flags.text("venv"),
    lock: flags.text("lock"),
    requirementFiles: flags.list("requirement"),
    constraintFiles: flags.list("constraint"),
    with: flags.list("with"),
    extras: flags.list("extra"),
    groups: flags.list("group"),
    allExtras: flags.isOn("allExtras"),
    allGroups: flags.isOn("allGroups"),
    dev: !flags.isOff("dev"),
    editable: flags.isOn("editable") || (flags.isOff("editable") ? false : undefined),
    depsOnly: flags.isOn("depsOnly"),
    locked: flags.isOn("locked"),
    isolated: flags.isOn("isolated"),
    dryRun: flags.isOn("dryRun") || flags.isOn("check"),
  };
}

import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { usageError } from "../base/error";
import { LINK_MODES } from "../cli/options";
import { asUrl } from "../index/finder";
import type { Host } from "../locate/host";
import { parseAsOf, parseCutoff } from "../requirements/cutoff";
import { ALL, mergeSettings, nameList, type Settings } from "../requirements/settings";
import { namesIn } from "../selection/flags";
import type { RunRequest } from "../workflows/run/run-project";
import type { Request } from "../workflows/venv/request";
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
    resolution: (flags.text("resolution") || undefined) as Settings["resolution"],
    excludeNewer: flags.text("excludeNewer") === "" ? undefined : parseCutoff(flags.text("excludeNewer")),
    asOf: flags.isOn("asOf") ? parseAsOf(flags.text("asOf")) : undefined,
    allowSource: nameList(flags.list("allowSource")),
    upgrade: nameList(flags.list("upgrade")),
    reinstall: nameList(flags.list("reinstall")),
    linkMode: flags.text("linkMode") || linkModeVariable(host),
    compileBytecode: flags.isOn("compileBytecode"),
    noBuildIsolation: nameList(flags.list("noBuildIsolation")),
    configSettings: flags.list("configSetting").map(checkedConfigSetting),
  });
}

function linkModeVariable(host: Host): string | undefined {
  const mode = host.variable("PYLAUNCH_LINK_MODE");
  if (mode === "" || LINK_MODES.includes(mode)) return mode || undefined;
  throw usageError(`PYLAUNCH_LINK_MODE is "${mode}"`, `set it to one of: ${LINK_MODES.join(", ")}`);
}

function checkedConfigSetting(setting: string): string {
  if (setting.indexOf("=") > 0) return setting;
  throw usageError(`--config-setting: "${setting}" is not KEY=VALUE`, "for example: -C editable_mode=compat");
}

/** Pairs of options that contradict each other. */
const CLASHES = [
  ["--lock", "--requirement"],
  ["--locked", "--upgrade"],
  ["--frozen", "--upgrade"],
  ["--frozen", "--locked"],
  ["--lock", "--resolution"],
  ["--locked", "--resolution"],
  ["--frozen", "--resolution"],
  ["--package", "--all-packages"],
];

function refuseClashes(flags: Flags): void {
  const isGiven = (flag: string) => flags.isOn(flag.slice(2).replace(/-(.)/g, (_, letter) => letter.toUpperCase()));
  const clash = CLASHES.find((pair) => pair.every(isGiven));
  if (clash) throw usageError(`${clash.join(" and ").replace("--requirement", "-r")} cannot be combined`);
}

/** Where the search for a project starts. */
export function projectFolder(host: Host, flags: Flags): string {
  const folder = resolve(host.cwd, flags.text("project"));
  if (host.stat(folder).kind === "folder") return flags.isOn("project") ? host.real(folder) : host.cwd;
  throw usageError(`--project: there is no folder ${flags.text("project")}`);
}

export function requestFrom(host: Host, flags: Flags): Request {
  refuseClashes(flags);
  const dryRun = flags.isOn("dryRun") || flags.isOn("check");
  const settings = settingsFrom(host, flags);
  const names = (flag: string) => namesIn(flags.list(flag));
  return {
    sources: {
      folder: projectFolder(host, flags),
      lock: flags.text("lock"),
      requirementFiles: flags.list("requirement"),
      constraintFiles: flags.list("constraint"),
    },
    // Versions that are kept from before would defeat a strategy for choosing them.
    settings: settings.resolution && settings.upgrade.length === 0 ? { ...settings, upgrade: [ALL] } : settings,
    selection: {
      extras: names("extra"),
      groups: names("group"),
      onlyGroups: names("onlyGroup"),
      noGroups: names("noGroup"),
      packages: names("package"),
      allPackages: flags.isOn("allPackages"),
      allExtras: flags.isOn("allExtras"),
      allGroups: flags.isOn("allGroups"),
      dev: !flags.isOff("dev"),
    },
    local: {
      editable: flags.isOn("editable") || (flags.isOff("editable") ? false : undefined),
      without: flags.isOff("local") ? "all" : flags.isOn("depsOnly") ? "project" : "nothing",
    },
    lockMode: flags.isOn("frozen") ? "frozen" : flags.isOn("locked") ? "locked" : dryRun ? "dry-run" : "write",
    python: flags.text("python"),
    venv: flags.text("venv"),
    dryRun,
  };
}

export function runRequestFrom(host: Host, flags: Flags): RunRequest {
  const isResolvedApart = flags.isOn("resolution");
  const clash = isResolvedApart && (flags.isOn("venv") ? "--venv" : flags.isOff("sync") && "--no-sync");
  if (clash) throw usageError(`${clash} and --resolution cannot be combined`, "`py ready --resolution` changes a venv");
  const sync = flags.isOff("sync") ? "none" : flags.isOn("eachPython") || isResolvedApart ? "cache" : "venv";
  // A cached environment keeps no versions from before.
  const settings = settingsFrom(host, flags);
  return {
    ...requestFrom(host, flags),
    settings,
    with: flags.list("with"),
    infer: flags.isOn("infer"),
    sync,
    isolated: flags.isOn("isolated"),
  };
}

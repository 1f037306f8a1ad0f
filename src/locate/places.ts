import { join, resolve } from "node:path";
import { type Host, isWindows } from "./host";

/** The subfolder of the cache and the data folder that holds all our files. It names their format, and marks them as ours. */
export const FORMAT = "py-v1";

export function homeFolder(host: Host): string {
  return host.variable(isWindows(host) ? "USERPROFILE" : "HOME") || "/nonexistent";
}

/** The folder that a variable names, else `fallback`. A leading `~` is expanded, since crontabs and .env files do not. */
export function folderSetting(host: Host, name: string, fallback: string): string {
  const value = host.variable(name);
  if (value === "") return fallback;
  const isInHome = value.startsWith("~/") || (isWindows(host) && value.startsWith("~\\"));
  return isInHome ? join(homeFolder(host), value.slice(2)) : resolve(host.cwd, value);
}

export function localAppData(host: Host): string {
  return folderSetting(host, "LOCALAPPDATA", join(homeFolder(host), "AppData", "Local"));
}

/** Whether OneDrive syncs a path. A stored file that has a hard link there can no longer be linked anywhere else. */
export function isInOneDrive(host: Host, path: string): boolean {
  const roots = ["OneDrive", "OneDriveConsumer", "OneDriveCommercial"].map((name) => host.variable(name).toLowerCase());
  return isWindows(host) && roots.some((root) => root !== "" && path.toLowerCase().startsWith(`${root}\\`));
}

export function xdgData(host: Host): string {
  return folderSetting(host, "XDG_DATA_HOME", join(homeFolder(host), ".local", "share"));
}

const CACHE_VARIABLES = ["PYLAUNCH_CACHE_DIR", "XDG_CACHE_HOME", "HOME"];
const WINDOWS_CACHE_VARIABLES = ["PYLAUNCH_CACHE_DIR", "LOCALAPPDATA", "USERPROFILE"];
const lastCacheRoot = { settings: "", folder: "" };

/** An install asks for it several times a package, and joining paths is slow. */
export function cacheRoot(host: Host): string {
  const values = (isWindows(host) ? WINDOWS_CACHE_VARIABLES : CACHE_VARIABLES).map((name) => host.variable(name));
  const settings = `${host.platform}\0${host.cwd}\0${values.join("\0")}`;
  if (settings !== lastCacheRoot.settings) lastCacheRoot.folder = findCacheRoot(host);
  lastCacheRoot.settings = settings;
  return lastCacheRoot.folder;
}

function findCacheRoot(host: Host): string {
  const usual = join(homeFolder(host), host.platform === "darwin" ? "Library/Caches" : ".cache");
  const standard = isWindows(host)
    ? join(localAppData(host), "pylaunch", "cache")
    : join(folderSetting(host, "XDG_CACHE_HOME", usual), "pylaunch");
  return folderSetting(host, "PYLAUNCH_CACHE_DIR", standard);
}

function dataRoot(host: Host): string {
  const usual = join(homeFolder(host), host.platform === "darwin" ? "Library/Application Support" : ".local/share");
  const standard = isWindows(host)
    ? join(localAppData(host), "pylaunch", "data")
    : join(folderSetting(host, "XDG_DATA_HOME", usual), "pylaunch");
  return folderSetting(host, "PYLAUNCH_DATA_DIR", standard);
}

export function commandsFolder(host: Host): string {
  return folderSetting(host, "PYLAUNCH_BIN_DIR", join(homeFolder(host), ".local", "bin"));
}

export type CacheArea =
  "plans" | "environments" | "wheels" | "builds" | "index" | "interpreters" | "scripts" | "locks" | "tmp";

export function cachePath(host: Host, area: CacheArea): string {
  return join(cacheRoot(host), FORMAT, area);
}

/** What `py pin --global` writes: one line, with a version. */
export function globalPinFile(host: Host): string {
  return join(dataRoot(host), FORMAT, "python-version");
}

export function dataPath(host: Host, area: "pythons" | "tools" | "pip" | "locks"): string {
  return join(dataRoot(host), FORMAT, area);
}

import { dirname, join } from "node:path";
import { meaningfulLines } from "../base/text";
import type { FoundPython } from "./found-python";
import { folderList, type Host, isWindows, SMALL_FILE } from "./host";
import { folderSetting, homeFolder, localAppData, xdgData } from "./places";
import { inFolder, inPrefix, inVersionsFolder } from "./sources";

const CONDA_NAMES = ["miniforge3", "mambaforge", "miniconda3", "miniconda", "anaconda3", "micromamba", "conda"];

export function pyenvVersions(host: Host): string {
  const root = folderSetting(host, "PYENV_ROOT", join(homeFolder(host), ".pyenv"));
  if (!isWindows(host)) return join(root, "versions");
  return join(folderSetting(host, "PYENV", root.includes("pyenv-win") ? root : join(root, "pyenv-win")), "versions");
}

/** The interpreters that other tools installed in their own places, whether or not PATH leads there. */
export function offPath(host: Host, others: boolean): FoundPython[] {
  const home = homeFolder(host);
  const asdf = folderSetting(host, "ASDF_DATA_DIR", join(home, ".asdf"));
  const mise = folderSetting(host, "MISE_DATA_DIR", join(isWindows(host) ? localAppData(host) : xdgData(host), "mise"));
  const uvData = isWindows(host) ? folderSetting(host, "APPDATA", home) : xdgData(host);
  const uv = folderSetting(host, "UV_PYTHON_INSTALL_DIR", join(uvData, "uv", "python"));
  let found = inVersionsFolder(host, pyenvVersions(host), "pyenv", others, []).concat(
    inVersionsFolder(host, join(asdf, "installs", "python"), "asdf", others, []),
    inVersionsFolder(host, join(mise, "installs", "python"), "mise", others, []),
    inVersionsFolder(host, uv, "uv", others, []),
  );
  if (isWindows(host)) {
    found = found.concat(inVersionsFolder(host, join(localAppData(host), "Python"), "install-manager", others, []));
  } else {
    for (const folder of homebrewFolders(host)) found = found.concat(inFolder(host, folder, "homebrew", others));
    for (const prefix of frameworkPrefixes(host)) found = found.concat(inPrefix(host, prefix, "framework", others));
    for (const prefix of nixProfiles(host)) found = found.concat(inPrefix(host, prefix, "nix", others));
  }
  for (const prefix of condaPrefixes(host)) found = found.concat(inPrefix(host, prefix, "conda", others));
  host.trace(`searched the places of other tools: ${found.length} found`);
  return found;
}

function children(host: Host, folder: string, prefix: string): string[] {
  return host
    .list(folder, prefix)
    .sort()
    .map((name) => join(folder, name));
}

/** `opt/python@3.12/bin` exists for keg-only versions too, and outlives upgrades, unlike the Cellar's paths. */
function homebrewFolders(host: Host): string[] {
  const usual =
    host.platform === "darwin"
      ? ["/opt/homebrew", "/usr/local"]
      : ["/home/linuxbrew/.linuxbrew", join(homeFolder(host), ".linuxbrew")];
  let kegs: string[] = [];
  for (const prefix of folderList(host, "HOMEBREW_PREFIX").concat(usual)) {
    kegs = kegs.concat(children(host, join(prefix, "opt"), "python"), children(host, join(prefix, "opt"), "pypy"));
  }
  return kegs.map((keg) => join(keg, "bin"));
}

/** python.org's installers for macOS; the free-threaded build has a framework of its own. */
function frameworkPrefixes(host: Host): string[] {
  let prefixes: string[] = [];
  for (const root of ["/", homeFolder(host)]) {
    for (const name of ["Python", "PythonT"]) {
      prefixes = prefixes.concat(
        children(host, join(root, "Library", "Frameworks", `${name}.framework`, "Versions"), ""),
      );
    }
  }
  return prefixes.filter((prefix) => !prefix.endsWith("Current"));
}

function nixProfiles(host: Host): string[] {
  const home = homeFolder(host);
  const listed = host.variable("NIX_PROFILES").split(" ");
  return listed
    .filter((profile) => profile !== "")
    .concat([
      join(home, ".nix-profile"),
      join(folderSetting(host, "XDG_STATE_HOME", join(home, ".local", "state")), "nix", "profile"),
      join("/etc/profiles/per-user", host.variable("USER")),
      "/nix/var/nix/profiles/default",
      "/run/current-system/sw",
    ]);
}

/** Base installations, their named environments, and those that conda lists in `environments.txt`. */
function condaPrefixes(host: Host): string[] {
  const home = homeFolder(host);
  let roots = folderList(host, "CONDA_ROOT").concat(
    folderList(host, "MAMBA_ROOT_PREFIX"),
    folderList(host, "CONDA_EXE").map((executable) => dirname(dirname(executable))),
    folderList(host, "CONDA_PREFIX"),
  );
  const parents = isWindows(host) ? [home, localAppData(host), host.variable("ProgramData") || home] : [home, "/opt"];
  for (const parent of parents) roots = roots.concat(CONDA_NAMES.map((name) => join(parent, name)));
  let prefixes = roots.concat(meaningfulLines(host.read(join(home, ".conda", "environments.txt"), SMALL_FILE)));
  const folders = roots.concat([join(home, ".conda"), join(xdgData(host), "mamba")]).map((root) => join(root, "envs"));
  for (const folder of folders.concat(folderList(host, "CONDA_ENVS_PATH"))) {
    prefixes = prefixes.concat(children(host, folder, ""));
  }
  return prefixes.filter(
    (prefix, at) => prefixes.indexOf(prefix) === at && host.stat(join(prefix, "conda-meta")).kind === "folder",
  );
}

import { devNull } from "node:os";
import { join, resolve } from "node:path";
import { parseIni } from "../base/ini";
import { folderList, type Host, isFile, isWindows } from "../locate/host";
import { folderSetting, homeFolder } from "../locate/places";

const FILE_LIMIT = 1024 * 1024;

/** What `pip install` would be configured with. */
export class PipSettings {
  private readonly values = new Map<string, string>();

  /** `venv` is the environment being installed into, which may have a file of its own. */
  constructor(
    private readonly host: Host,
    venv: string | undefined,
  ) {
    const entries = configurationFiles(host, venv).flatMap((file) => parseIni(host.read(file, FILE_LIMIT)));
    // Any file's [install] beats every file's [global].
    for (const section of ["global", "install"]) {
      for (const { key, value } of entries.filter((entry) => entry.section === section)) {
        this.values.set(key.toLowerCase().replaceAll("_", "-").replace(/^--/, ""), value);
      }
    }
  }

  /** The value under any of an option's names; "" if it is not set. */
  text(...names: string[]): string {
    const variables = names.map((name) => this.host.variable(`PIP_${name.toUpperCase().replaceAll("-", "_")}`));
    return [...variables, ...names.map((name) => this.values.get(name))].find(Boolean)?.trim() ?? "";
  }

  list(name: string): string[] {
    return this.text(name).split(/\s+/).filter(Boolean);
  }

  flag(name: string): boolean {
    return /^(1|y|yes|t|true|on)$/i.test(this.text(name));
  }

  number(fallback: number, ...names: string[]): number {
    const value = Number.parseFloat(this.text(...names));
    return value >= 0 ? value : fallback;
  }
}

/** In pip's order: each overrides those before it. */
function configurationFiles(host: Host, venv: string | undefined): string[] {
  const named = host.variable("PIP_CONFIG_FILE");
  if (named === devNull || (isWindows(host) && named.toLowerCase() === "nul")) return [];
  const home = homeFolder(host);
  const library = "Library/Application Support/pip";
  let system: string[];
  let user: string[];
  if (isWindows(host)) {
    system = [join(folderSetting(host, "ProgramData", "C:\\ProgramData"), "pip")];
    user = [join(home, "pip"), join(folderSetting(host, "APPDATA", home), "pip")];
  } else if (host.platform === "darwin") {
    system = [`/${library}`];
    user = [join(home, ".pip"), join(home, host.stat(join(home, library)).kind === "folder" ? library : ".config/pip")];
  } else {
    const listed = folderList(host, "XDG_CONFIG_DIRS");
    system = [...(listed.length > 0 ? listed : ["/etc/xdg"]).map((folder) => join(folder, "pip")), "/etc"];
    user = [join(home, ".pip"), join(folderSetting(host, "XDG_CONFIG_HOME", join(home, ".config")), "pip")];
  }
  const own = named !== "" && isFile(host, resolve(host.cwd, named)) ? [resolve(host.cwd, named)] : [];
  const folders = [...system, ...(own.length > 0 ? [] : user), ...(venv ? [venv] : [])];
  return [...folders.map((folder) => join(folder, isWindows(host) ? "pip.ini" : "pip.conf")), ...own];
}

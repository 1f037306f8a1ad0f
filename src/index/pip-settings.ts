import { devNull } from "node:os";
import { join, resolve } from "node:path";
import { PyError } from "../base/error";
import { type IniEntry, parseIniFile } from "../base/ini";
import { folderList, type Host, isFile, isWindows } from "../locate/host";
import { folderSetting, homeFolder } from "../locate/places";
import { memo } from "../system/memo";

const FILE_LIMIT = 1024 * 1024;

export interface PipSetting {
  value: string;
  /** The variable, or the file, line and key, for messages. */
  source: string;
}

/** What `pip install` would be configured with. Some options have several names. */
export class PipSettings {
  /** The `[install]` sections of all files, and then their `[global]` ones, which count for less. */
  private readonly sections = { install: new Map<string, PipSetting>(), global: new Map<string, PipSetting>() };
  private readonly found = new Map<string, PipSetting | undefined>();

  /** `venv` is the environment being installed into, which may have a file of its own. */
  constructor(
    private readonly host: Host,
    readonly venv: string | undefined,
  ) {
    for (const file of configurationFiles(host, venv)) {
      const entries = readConfiguration(host, file);
      const inSection = (name: string) => entries.filter(({ section }) => section === name);
      for (const [name, settings] of Object.entries(this.sections)) {
        const own = inSection(name);
        // configparser gives every section the entries of [DEFAULT].
        const inherited = own.length > 0 || name === "global" ? inSection("default") : [];
        for (const { key, value, line } of [...inherited, ...own])
          settings.set(key, { value, source: `${key} (${file}:${line})` });
      }
    }
  }

  /** An empty value counts as none, and hides what earlier files set in the same section. */
  find(...names: string[]): PipSetting | undefined {
    return memo(this.found, names.join(), () => this.lookUp(names));
  }

  private lookUp(names: string[]): PipSetting | undefined {
    const variables = names.map((name) => {
      const source = `PIP_${name.toUpperCase().replaceAll("-", "_")}`;
      return { value: this.host.variable(source).trim(), source };
    });
    const inFiles = Object.values(this.sections).flatMap((settings) => names.map((name) => settings.get(name)));
    return [...variables, ...inFiles].find((setting) => setting?.value);
  }

  /** "" if the option is not set. */
  text(...names: string[]): string {
    return this.find(...names)?.value ?? "";
  }

  list(name: string): string[] {
    return this.text(name).split(/\s+/).filter(Boolean);
  }

  /** With a leading `~` expanded. */
  path(name: string): string {
    return this.text(name).replace(/^~(?=[/\\])/, () => homeFolder(this.host));
  }

  flag(...names: string[]): boolean {
    const setting = this.find(...names);
    if (!setting || /^(0|n|no|f|false|off)$/i.test(setting.value)) return false;
    if (/^(1|y|yes|t|true|on)$/i.test(setting.value)) return true;
    throw invalidSetting(setting, "true or false");
  }

  number(fallback: number, ...names: string[]): number {
    const setting = this.find(...names);
    if (!setting) return fallback;
    if (Number(setting.value) >= 0) return Number(setting.value);
    throw invalidSetting(setting, "a number");
  }
}

export function invalidSetting({ value, source }: PipSetting, expected: string): PyError {
  return new PyError(`pip's setting ${source} is "${value}"`, `set it to ${expected}`);
}

/**
 * A file's entries, with names as pip spells them. What pip refuses is refused here too: passing over a faulty file
 * would send the names of private packages to the public index.
 */
function readConfiguration(host: Host, file: string): IniEntry[] {
  const refusal = (line: number, fault: string, hint: string) =>
    new PyError(`${file}:${line}: pip's configuration cannot be read: ${fault}`, hint);
  const parsed = parseIniFile(host.read(file, FILE_LIMIT), "=:");
  const [stray] = parsed.strayLines;
  if (stray) throw refusal(stray, "this line is not a setting", "write `name = value`, and indent further values");
  const entries = parsed.entries.map((entry) => ({
    ...entry,
    section: entry.section.toLowerCase(),
    key: entry.key.toLowerCase().replaceAll("_", "-").replace(/^--/, ""),
  }));
  const seen = new Set<string>();
  for (const { section, key, line } of entries) {
    if (section === "") throw refusal(line, "it has no section header", "put a line with [global] above the settings");
    if (seen.has(`${section} ${key}`))
      throw refusal(line, `${key} is set twice`, "set it once, with each further value on an indented line");
    seen.add(`${section} ${key}`);
  }
  return entries;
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

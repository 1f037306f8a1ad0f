// Those of `pip install`'s options that affect what is installed or from where. The ones that name indexes or files, and
// those for the network, are read where they are used. The rest concern only pip's own output and folders.
import { normalizeName } from "../standards/name";
import { invalidSetting, type PipSettings } from "./pip-settings";

/** Lists of packages hold normalized names, or `:all:`. */
export interface PipOptions {
  pre: boolean;
  noBinary: string[];
  onlyBinary: string[];
  preferBinary: boolean;
  /** `uploaded-prior-to`, as the last millisecond that is allowed, or an age like "7 days". */
  excludeNewer: number | string | undefined;
  /** As `KEY=VALUE`. */
  configSettings: string[];
  noBuildIsolation: boolean;
  requireHashes: boolean;
  /** One for each option that is set and has no effect here. */
  warnings: string[];
}

const ALL = ":all:";

const ONLY_THE_VENV = "py installs only into venvs";
const OWN_PLATFORM = "py installs for the Python that it runs";
const ONLY_DECLARED = "py installs what the project or the command names";

/** Each with its names, and what to do instead. Switches count only when they are on. */
const IGNORED: { names: string[]; isSwitch?: boolean; advice: string }[] = [
  { names: ["requirement"], advice: "pass -r" },
  { names: ["group"], advice: "pass --group" },
  { names: ["editable"], advice: ONLY_DECLARED },
  { names: ["requirements-from-script"], advice: ONLY_DECLARED },
  { names: ["no-deps", "no-dependencies"], isSwitch: true, advice: "dependencies are installed too" },
  { names: ["only-deps", "only-dependencies"], isSwitch: true, advice: ONLY_DECLARED },
  { names: ["dry-run"], isSwitch: true, advice: "pass --dry-run" },
  { names: ["upgrade"], isSwitch: true, advice: "pass --upgrade" },
  { names: ["force-reinstall", "ignore-installed"], isSwitch: true, advice: "pass --reinstall" },
  { names: ["ignore-requires-python"], isSwitch: true, advice: "Requires-Python is honoured" },
  { names: ["no-require-hashes"], isSwitch: true, advice: "once a requirement has a hash, all need one" },
  { names: ["check-build-dependencies"], isSwitch: true, advice: "a build without isolation uses what the venv has" },
  { names: ["all-releases"], advice: "pass --pre, or require the pre-release" },
  { names: ["only-final"], advice: "a pre-release is taken where no final release satisfies" },
  { names: ["user"], isSwitch: true, advice: ONLY_THE_VENV },
  { names: ["target", "root", "prefix"], advice: ONLY_THE_VENV },
  { names: ["python"], advice: "pass --python" },
  { names: ["platform", "python-version", "implementation", "abi"], advice: OWN_PLATFORM },
];

export function readPipOptions(pip: PipSettings): PipOptions {
  const configSetting = pip.find("config-settings");
  if (configSetting && !configSetting.value.includes("=")) throw invalidSetting(configSetting, "KEY=VALUE");
  return {
    pre: pip.flag("pre") || packageList(pip, "all-releases").includes(ALL),
    noBinary: packageList(pip, "no-binary"),
    onlyBinary: packageList(pip, "only-binary"),
    preferBinary: pip.flag("prefer-binary"),
    excludeNewer: uploadCutoff(pip),
    configSettings: configSetting ? [configSetting.value] : [],
    // pip stores this option's value as "isolate builds", so it is a false value that turns isolation off.
    noBuildIsolation: !!pip.find("no-build-isolation") && !pip.flag("no-build-isolation"),
    requireHashes: pip.flag("require-hashes"),
    warnings: warningsOf(pip),
  };
}

/** Whether pip would ask the index for the project's page although a cached one is still fresh. */
export function pipRevalidates(pip: PipSettings, project: string): boolean {
  // Any value of no-cache-dir turns pip's cache off, a false one too.
  return (
    !!pip.find("no-cache-dir") || packageList(pip, "refresh-package").some((name) => [ALL, project].includes(name))
  );
}

/** `:none:` empties the list so far. */
function packageList(pip: PipSettings, option: string): string[] {
  const names = pip.list(option).flatMap((value) => value.split(","));
  return names
    .slice(names.lastIndexOf(":none:") + 1)
    .filter(Boolean)
    .map(normalizeName);
}

/** cutoff := "P" days "D" | date [time [zone]]. Without a zone it is local time, and a date means its first moment. */
function uploadCutoff(pip: PipSettings): number | string | undefined {
  const setting = pip.find("uploaded-prior-to");
  if (!setting) return undefined;
  const days = /^P(\d+)D$/.exec(setting.value)?.[1];
  if (days) return Number(days) === 0 ? undefined : `${days} days`;
  const [, year, month, day, time = "00:00", zone = ""] =
    /^(\d{4})-?(\d\d)-?(\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:?\d\d)?)?$/.exec(setting.value) ?? [];
  const moment = year ? Date.parse(`${year}-${month}-${day}T${time}${zone}`) : Number.NaN;
  if (Number.isNaN(moment)) throw invalidSetting(setting, "a time like 2025-06-30T12:00:00Z, or days like P7D");
  return moment - 1;
}

function warningsOf(pip: PipSettings): string[] {
  const ignored = (name: string, advice: string) => `pip's setting ${pip.find(name)?.source} is ignored: ${advice}`;
  const isSet = (name: string, isSwitch = false) =>
    isSwitch ? pip.flag(name) : !!pip.find(name) && !(name === "all-releases" && pip.text(name) === ALL);
  const warnings = IGNORED.flatMap(({ names, isSwitch, advice }) =>
    names.filter((name) => isSet(name, isSwitch)).map((name) => ignored(name, advice)),
  );
  if (pip.list("use-deprecated").includes("legacy-resolver"))
    warnings.push(ignored("use-deprecated", "py has one resolver, which refuses conflicting requirements"));
  if (pip.flag("no-build-isolation"))
    warnings.push(ignored("no-build-isolation", "as in pip, it is the value 0 that turns isolation off"));
  return warnings;
}

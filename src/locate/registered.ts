// The Pythons that are registered with Windows: in its registry (PEP 514), or as apps from the Microsoft Store.
import { join } from "node:path";
import { digits, type FoundPython, setVersion, unknownPython } from "./found-python";
import { type Host, isFile } from "./host";
import { localAppData } from "./places";
import { splitWords } from "./shebang";

/** The registry as the native front reads it directly, and as Node reads it from an export. */
export interface Registry {
  subkeys: (key: string) => string[];
  /** A text value with its variables expanded; "" if there is none. The name "" is the key's default value. */
  value: (key: string, name: string) => string;
}

export interface RegistryRoot {
  key: string;
  /** That of a PythonCore entry which states none. */
  architecture: string;
}

/** In order of precedence. */
export const REGISTRY_ROOTS: RegistryRoot[] = [
  { key: "HKEY_CURRENT_USER\\Software\\Python", architecture: "" },
  { key: "HKEY_LOCAL_MACHINE\\Software\\Python", architecture: "64" },
  { key: "HKEY_LOCAL_MACHINE\\Software\\WOW6432Node\\Python", architecture: "32" },
];

/** What starts the name of a package from the Store: `PythonSoftwareFoundation.Python.3.13_qbz5n2kfra8p0`. */
const STORE_PACKAGE = "pythonsoftwarefoundation.python.";

/**
 * A Python from the Store is often missing from the registry, so it is found by its alias, as py.exe does. An entry
 * that it does have names the package's own folder, which changes with each update, so the alias takes its place.
 */
export function pythonsOnWindows(host: Host, registry: Registry): FoundPython[] {
  const fromStore = pythonsFromStore(host);
  const hasAlias = (python: FoundPython): boolean =>
    python.path.toLowerCase().includes("\\windowsapps\\") && fromStore.some((alias) => alias.tag === python.tag);
  return pythonsInRegistry(registry)
    .filter((python) => !hasAlias(python))
    .concat(fromStore);
}

function pythonsFromStore(host: Host): FoundPython[] {
  const aliases = join(localAppData(host), "Microsoft", "WindowsApps");
  const found: FoundPython[] = [];
  for (const name of host.list(aliases, STORE_PACKAGE)) {
    const python = unknownPython(join(aliases, name, "python.exe"), "store");
    setMinorVersion(python, name.slice(STORE_PACKAGE.length));
    python.company = "PythonCore";
    python.tag = `${python.major}.${python.minor}`;
    python.title = `Python ${python.tag} (Store)`;
    if (python.minor >= 0 && isFile(host, python.path)) found.push(python);
  }
  return found;
}

function pythonsInRegistry(registry: Registry): FoundPython[] {
  const found: FoundPython[] = [];
  for (const root of REGISTRY_ROOTS) {
    for (const company of registry.subkeys(root.key)) {
      // PEP 514 reserves this name for the settings of py.exe.
      if (company.toLowerCase() === "pylauncher") continue;
      for (const tag of registry.subkeys(`${root.key}\\${company}`)) {
        const python = readEntry(registry, root, company, tag);
        if (python !== undefined) found.push(python);
      }
    }
  }
  return found;
}

/** The executable without a console that a registered Python names; "" if it names none. */
export function windowedInRegistry(registry: Registry, python: FoundPython): string {
  for (const root of REGISTRY_ROOTS) {
    const installPath = `${root.key}\\${python.company}\\${python.tag}\\InstallPath`;
    if (executableIn(registry, installPath) === python.path)
      return registry.value(installPath, "WindowedExecutablePath");
  }
  return "";
}

function readEntry(registry: Registry, root: RegistryRoot, company: string, tag: string): FoundPython | undefined {
  const key = `${root.key}\\${company}\\${tag}`;
  const executable = executableIn(registry, `${key}\\InstallPath`);
  if (executable === "") return undefined;
  const python = unknownPython(executable, company === "pylaunch" ? "managed" : "registry");
  const isCore = company.toLowerCase() === "pythoncore";
  python.company = company;
  python.tag = tag;
  python.title = registry.value(key, "DisplayName") || (isCore ? `Python ${tag}` : tag);
  python.args = splitWords(registry.value(`${key}\\InstallPath`, "ExecutableArguments"));
  if (company.toLowerCase().includes("pypy")) python.implementation = "pypy";
  setMinorVersion(python, registry.value(key, "SysVersion") || tag);
  const series = `${python.major}.${python.minor}`;
  const version = registry.value(key, "Version");
  if (version.startsWith(`${series}.`)) setVersion(python, version);
  python.freeThreaded = tag.startsWith(`${series}t`);
  python.architecture =
    architectureOf(tag, registry.value(key, "SysArchitecture")) || (isCore ? root.architecture : "");
  return python;
}

function executableIn(registry: Registry, installPath: string): string {
  const stated = registry.value(installPath, "ExecutablePath");
  if (stated !== "") return stated;
  const folder = registry.value(installPath, "");
  return folder === "" ? "" : join(folder, "python.exe");
}

/** Takes the `3.13` from the start of a text like `3.13t-arm64`. */
function setMinorVersion(python: FoundPython, text: string): void {
  const dot = text.indexOf(".");
  let end = dot + 1;
  while (digits(text.charAt(end)) >= 0) end++;
  const major = dot < 0 ? -1 : digits(text.slice(0, dot));
  const minor = digits(text.slice(dot + 1, end));
  if (major < 0 || minor < 0) return;
  python.major = major;
  python.minor = minor;
}

/** `stated` is like `64bit`. An ARM build may state just that, so only its tag tells it from an x86-64 build. */
function architectureOf(tag: string, stated: string): string {
  const inTag = ["32", "64", "arm64"].find((suffix) => tag.toLowerCase().endsWith(`-${suffix}`)) ?? "";
  return inTag === "arm64" || stated === "" ? inTag : stated.toLowerCase().split("bit").join("");
}

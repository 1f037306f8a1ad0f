import { dirname, join } from "node:path";
import { PyError } from "../base/error";
import { findCommand, folderList, type Host, isFile, isWindows, type MachineFacts, SMALL_FILE } from "../locate/host";
import { launcherMarker } from "../locate/installation";
import { folderSetting, homeFolder, localAppData } from "../locate/places";
import { type Launch, plainLaunch } from "./launch";

/** The most that Windows lets one variable hold. */
const VARIABLE_LIMIT = 32000;

/** The folder with `engine.js`. */
export function engineFolder(host: Host): string {
  const found = engineFolders(host).find((folder) => isFile(host, join(folder, "engine.js")));
  if (found !== undefined) return found;
  throw new PyError(
    `this command needs py's engine, which is not beside ${host.self}`,
    "link to py instead of copying it, or install it again",
  );
}

/** Beside the front, above it (npm's `dist/bin`), or in the `lib` of the prefix that an archive or a wheel went into. */
function engineFolders(host: Host): string[] {
  const original = isWindows(host) ? host.read(launcherMarker(host.self), SMALL_FILE) : "";
  const here = dirname(host.real(original || host.self));
  const prefixes = [dirname(here)].concat(isWindows(host) ? otherWindowsPrefixes(host, here) : []);
  return [here, dirname(here)].concat(prefixes.map((prefix) => join(prefix, "lib", "pylaunch")));
}

/** `pip install --user` puts scripts one folder deeper. pipx and uv copy `py.exe` out of the venv that has the rest. */
function otherWindowsPrefixes(host: Host, here: string): string[] {
  const roaming = folderSetting(host, "APPDATA", homeFolder(host));
  return [
    dirname(dirname(here)),
    join(folderSetting(host, "PIPX_HOME", join(homeFolder(host), "pipx")), "venvs", "pylaunch"),
    join(localAppData(host), "pipx", "pipx", "venvs", "pylaunch"),
    join(folderSetting(host, "UV_TOOL_DIR", join(roaming, "uv", "tools")), "pylaunch"),
  ];
}

/** The Node that came with `py` or installed it goes before PATH's, which may be missing (cron) or too old. */
function findNode(host: Host, folder: string): string {
  const named = host.variable("PYLAUNCH_NODE");
  if (named !== "") return named;
  const recorded = host.read(join(folder, "node-path"), SMALL_FILE).trim();
  if (recorded !== "" && isFile(host, recorded)) return recorded;
  const usual = isWindows(host)
    ? [join(host.variable("ProgramFiles") || "C:\\Program Files", "nodejs")]
    : ["/usr/local/bin", "/opt/homebrew/bin", "/usr/bin", join(homeFolder(host), ".volta", "bin")];
  const found = findCommand(host, "node", [folder].concat(folderList(host, "PATH"), usual));
  if (found !== "") return found;
  throw new PyError("this command needs Node 20 or later, and none was found", "set PYLAUNCH_NODE to its path");
}

/** How a native front starts the engine. */
export function engineLaunch(host: Host, args: string[]): Launch {
  const folder = engineFolder(host);
  // Without `--`, Node takes an `--env-file` among the engine's arguments for its own.
  const launch = plainLaunch(findNode(host, folder), ["--", join(folder, "engine.js")], args);
  const facts: MachineFacts = { kernel: host.kernel(), registered: host.registered(true) };
  const factsText = JSON.stringify(facts);
  launch.settings = [
    { name: "PYLAUNCH_FRONT", value: host.self },
    { name: "PYLAUNCH_MACHINE", value: factsText.length < VARIABLE_LIMIT ? factsText : "" },
    // Node 20 parses these certificates before anything else, which more than doubles its start-up. The engine reads
    // them when it first needs TLS.
    { name: "PYLAUNCH_EXTRA_CA_CERTS", value: host.variable("NODE_EXTRA_CA_CERTS") },
    { name: "NODE_EXTRA_CA_CERTS", value: "" },
  ];
  return launch;
}

export function nodeFailure(launch: Launch): PyError {
  return new PyError(`could not start Node at ${launch.program}`, "set PYLAUNCH_NODE to its path");
}

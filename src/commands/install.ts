import { join, resolve } from "node:path";
import { hideCredentials, usageError } from "../base/error";
import type { HttpClient } from "../index/http";
import { archiveUrl, findDownload, type PythonDownload } from "../interpreters/catalog";
import { installedAs, installPython, unpackPythonInto } from "../interpreters/install";
import { commandOf, exposeCommand, fullVersion, updateLinks } from "../interpreters/managed";
import { downloadClient } from "../interpreters/obtain";
import { requirePythonCommands } from "../interpreters/python-commands";
import { canMeet } from "../locate/base-python";
import { nearestVersionFile, versionFileEntries } from "../locate/defaults";
import { type FoundPython, minorLabel } from "../locate/found-python";
import { type Host, isFile, isWindows } from "../locate/host";
import { dataPath } from "../locate/places";
import { canBeDownloaded, parseRequest, type Request, requireRequest, satisfies, withinRange } from "../locate/request";
import { managed } from "../locate/sources";
import { allowedPythons } from "../project/requires-python";
import type { Context } from "../system/context";
import { print } from "../system/reporter";
import { warnIfOffPath } from "../tools/path-advice";
import type { Run } from "./command";
import { addDefault } from "./default-python";
import type { Flags } from "./parse";

export const install: Run = async (context, versions, flags) => {
  const requests = requestsFor(context, versions, flags.isOn("upgrade"));
  const target = flags.isOn("target") ? resolve(context.host.cwd, flags.text("target")) : undefined;
  if (target && requests.length > 1) throw usageError("--target takes one version");
  if (flags.isOn("default") && target) throw usageError("--default and --target cannot be combined");
  const commands = flags.isOn("default") ? requirePythonCommands(context.host) : [];
  const client = downloadClient(context, flags.isOn("offline"));
  const needsCatalog = target || flags.isOn("upgrade") || flags.isOn("force");
  // Every version is looked up before any is downloaded, so that a wrong one fails at once.
  const downloads: PythonDownload[] = [];
  for (const request of requests) {
    const python = needsCatalog ? undefined : installedFor(context.host, request);
    if (python) reportPresent(context, python, flags);
    else downloads.push(await findDownload(context, client, request, flags.isOn("upgrade")));
  }
  for (const download of downloads) await installOne(context, client, download, target, flags);
  if (flags.isOn("dryRun")) return print(commands.map(({ path }) => `Would add ${path}\n`).join(""));
  if (commands.length > 0) addDefault(context, commands, versions[0]?.trim());
  else if (!target && !isWindows(context.host)) warnIfOffPath(context);
};

function requestsFor(context: Context, versions: string[], isUpgrade: boolean): Request[] {
  const name = versions.find((text) => /^[a-z]/i.test(text) && !parseRequest(text));
  if (name)
    throw usageError(
      `py install installs Pythons, and "${name}" is no version`,
      `for a tool: py tool install ${name}\n      for a library: py add ${name}`,
    );
  const labels = versions.length === 0 && isUpgrade ? [...new Set(managed(context.host).map(minorLabel))] : versions;
  const requests =
    labels.length > 0 ? labels.map((text) => requireRequest(text, "py install")) : [requestHere(context)];
  const other = requests.find((request) => !canBeDownloaded(request));
  if (other) throw usageError(`only CPython can be installed, not ${other.text}`);
  return requests;
}

/** What `.python-version` and the project ask for; with neither, any version. */
function requestHere(context: Context): Request {
  const { host } = context;
  const { range } = allowedPythons(context, host.cwd);
  const file = nearestVersionFile(host, host.cwd);
  const [entry] = file ? versionFileEntries(host, file).filter((each) => each !== "system") : [];
  const pinned = entry ? requireRequest(entry, file) : undefined;
  return pinned && canMeet(pinned, range) ? withinRange(pinned, range) : range;
}

/** A managed Python that satisfies the request. A pre-release does so only if its minor version was named. */
function installedFor(host: Host, request: Request): FoundPython | undefined {
  return managed(host).find(
    (python) => satisfies(request, python) && isFile(host, python.path) && (python.pre === "" || request.minor >= 0),
  );
}

async function installOne(
  context: Context,
  client: HttpClient,
  download: PythonDownload,
  target: string | undefined,
  flags: Flags,
): Promise<void> {
  const { host, ui } = context;
  const python = installedAs(host, download);
  const label = `Python ${fullVersion(python)}`;
  if (!target && !flags.isOn("force") && isFile(host, python.path)) return reportPresent(context, python, flags);
  if (flags.isOn("dryRun"))
    return print(`Would install ${label} from ${hideCredentials(archiveUrl(host, download))}\n`);
  if (target) {
    await unpackPythonInto(context, client, download, target);
    return ui.note(`Unpacked ${label} into ${target}`);
  }
  if (!(await installPython(context, client, download, flags.isOn("force"))))
    return reportPresent(context, python, flags);
  ui.note(`Installed ${label}: ${python.path}`);
  if (!isWindows(host) && !exposeCommand(host, python))
    ui.note(`${commandOf(host, python)} is another file, and was left alone`);
}

/** Also makes its links, since a run that was killed may have put the Python in place and got no further. */
function reportPresent({ host, ui }: Context, python: FoundPython, flags: Flags): void {
  ui.note(`Python ${fullVersion(python)} is installed already`);
  if (flags.isOn("dryRun")) return;
  if (host.stat(join(dataPath(host, "pythons"), minorLabel(python))).kind === "absent") updateLinks(host, python);
  if (!isWindows(host)) exposeCommand(host, python);
}

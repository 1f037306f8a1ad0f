import { join, resolve } from "node:path";
import { hideCredentials, usageError } from "../base/error";
import { archiveUrl, findDownload, type PythonDownload } from "../interpreters/catalog";
import { installedAs, installPython, unpackPythonInto } from "../interpreters/install";
import { commandOf, exposeCommand, fullVersion, updateLinks } from "../interpreters/managed";
import { downloadClient } from "../interpreters/obtain";
import { canMeet } from "../locate/base-python";
import { nearestVersionFile, versionFileEntries } from "../locate/defaults";
import { type FoundPython, minorLabel } from "../locate/found-python";
import { isFile, isWindows } from "../locate/host";
import { dataPath } from "../locate/places";
import {
  canBeDownloaded,
  parseRequest,
  type Request,
  rangeRequest,
  requireRequest,
  satisfies,
  withinRange,
} from "../locate/request";
import { managed } from "../locate/sources";
import { nearestFile } from "../locate/trust";
import { Table } from "../standards/toml";
import type { Context } from "../system/context";
import { print } from "../system/reporter";
import type { Run } from "./command";

/** What `.python-version` and the project ask for; with neither, any version. */
function requestHere({ host, inputs }: Context): Request {
  const project = nearestFile(host, host.cwd, ["pyproject.toml", "pylock.toml"]);
  const document = project ? Table.parse(inputs.read(project), project) : undefined;
  const range = rangeRequest(
    document?.table("project").string("requires-python") ?? document?.string("requires-python") ?? "",
    project,
  );
  const file = nearestVersionFile(host, host.cwd);
  const [entry] = file ? versionFileEntries(host, file).filter((each) => each !== "system") : [];
  const pinned = entry ? requireRequest(entry, file) : undefined;
  return pinned && canMeet(pinned, range) ? withinRange(pinned, range) : range;
}

export const install: Run = async (context, versions, flags) => {
  const { host, ui } = context;
  const named = versions.find((text) => /^[a-z]/i.test(text) && !parseRequest(text));
  if (named)
    throw usageError(
      `py install installs Pythons, and "${named}" is no version`,
      `for a tool: py tool install ${named}\n      for a library: add it to pyproject.toml or requirements.txt, then run: py ready`,
    );
  const labels =
    versions.length === 0 && flags.isOn("upgrade") ? [...new Set(managed(host).map(minorLabel))] : versions;
  const requests =
    labels.length > 0 ? labels.map((text) => requireRequest(text, "py install")) : [requestHere(context)];
  const other = requests.find((request) => !canBeDownloaded(request));
  if (other) throw usageError(`only CPython can be installed, not ${other.text}`);
  const target = flags.isOn("target") ? resolve(host.cwd, flags.text("target")) : undefined;
  if (target && requests.length > 1) throw usageError("--target takes one version");
  const client = downloadClient(context, flags.isOn("offline"));
  const present = (request: Request) =>
    managed(host).find(
      (python) => satisfies(request, python) && isFile(host, python.path) && (python.pre === "" || request.minor >= 0),
    );
  const finish = (python: FoundPython, isNew: boolean) => {
    ui.note(
      isNew
        ? `Installed Python ${fullVersion(python)}: ${python.path}`
        : `Python ${fullVersion(python)} is installed already`,
    );
    if (flags.isOn("dryRun")) return;
    // A run that was killed may have put the Python in place and got no further.
    if (host.stat(join(dataPath(host, "pythons"), minorLabel(python))).kind === "absent") updateLinks(host, python);
    if (!isWindows(host) && !exposeCommand(host, python) && isNew)
      ui.note(`${commandOf(host, python)} is another file, and was left alone`);
  };

  const downloads: PythonDownload[] = [];
  for (const request of requests) {
    const python = target || flags.isOn("upgrade") || flags.isOn("force") ? undefined : present(request);
    if (python) finish(python, false);
    else downloads.push(await findDownload(context, client, request, flags.isOn("upgrade")));
  }
  for (const download of downloads) {
    const python = installedAs(host, download);
    if (!target && !flags.isOn("force") && isFile(host, python.path)) finish(python, false);
    else if (flags.isOn("dryRun"))
      print(`Would install Python ${fullVersion(python)} from ${hideCredentials(archiveUrl(host, download))}\n`);
    else if (target) {
      await unpackPythonInto(context, client, download, target);
      ui.note(`Unpacked Python ${fullVersion(python)} into ${target}`);
    } else finish(python, await installPython(context, client, download, flags.isOn("force")));
  }
};

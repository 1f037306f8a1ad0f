import { existsSync, readdirSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { PyError } from "../base/error";
import { within } from "../base/within";
import { download as downloadFile } from "../index/download";
import { asUrl } from "../index/finder";
import type { HttpClient } from "../index/http";
import type { FoundPython } from "../locate/found-python";
import { type Host, isFile } from "../locate/host";
import { prefixOf } from "../locate/installation";
import { dataPath } from "../locate/places";
import { managedPython } from "../locate/sources";
import { filenameOfUrl } from "../standards/filename";
import { extractTar } from "../store/tar";
import { exclusively, temporaryPath } from "../system/cache";
import type { Context } from "../system/context";
import { makeFolder, rename } from "../system/files";
import { formatSize } from "../system/reporter";
import { withScratch } from "../system/scratch";
import { archiveUrl, folderName, isEmulated, type PythonDownload } from "./catalog";
import { updateLinks } from "./managed";
import { relocate } from "./relocate";

/** The managed Python that a download is, once it is installed. */
export function installedAs(host: Host, download: PythonDownload): FoundPython {
  const python = managedPython(host, folderName(download));
  if (python) return python;
  throw new PyError(`the list of Pythons has the odd version ${download.version}`);
}

/** Downloads and verifies a Python's archive. The file is temporary, unless it was on this machine already. */
export async function fetchPythonArchive(
  context: Context,
  client: HttpClient,
  download: PythonDownload,
): Promise<string> {
  const { host, ui } = context;
  const url = asUrl(host, archiveUrl(host, download), host.cwd);
  const label = `Python ${download.version}${download.freeThreaded ? "t" : ""}`;
  ui.note(`Downloading ${label} from ${url.startsWith("file:") ? dirname(url) : new URL(url).origin}`);
  const progress = ui.progress(label);
  const expected = { url, hashes: [`sha256:${download.sha256}`] };
  const archive = await downloadFile(client, expected, await temporaryPath(context), (received, total) =>
    progress.update(received, total, `${formatSize(received)}${total ? ` of ${formatSize(total)}` : ""}`),
  ).finally(progress.finish);
  return archive.path;
}

/** Unpacks a Python beside `prefix`, and renames it into place, so a failure leaves nothing. */
async function unpackTo(context: Context, client: HttpClient, download: PythonDownload, prefix: string): Promise<void> {
  const { host, ui } = context;
  if (isEmulated(host, download))
    ui.warn(`Python ${download.version} has no build for ARM, so the x86-64 one is used, under emulation`);
  const url = archiveUrl(host, download);
  const archive = await fetchPythonArchive(context, client, download);
  await withScratch(dirname(prefix), async (scratch) => {
    const folder = join(scratch, "python");
    within(filenameOfUrl(url), () => extractTar(archive, scratch, "python"));
    const { path } = installedAs(host, download);
    const executable = relative(prefixOf(host, path), path);
    if (!isFile(host, join(folder, executable))) throw new PyError(`${filenameOfUrl(url)} has no python/${executable}`);
    await relocate(host, folder, prefix);
    if (existsSync(prefix)) rename(prefix, join(scratch, "replaced"));
    rename(folder, prefix);
  });
}

/** Installs a Python among those that `py` manages. False if it was there already. */
export function installPython(
  context: Context,
  client: HttpClient,
  download: PythonDownload,
  force: boolean,
): Promise<boolean> {
  const { host } = context;
  const python = installedAs(host, download);
  const prefix = prefixOf(host, python.path);
  return exclusively(context, prefix, async () => {
    const isNeeded = force || !isFile(host, python.path);
    if (isNeeded) await unpackTo(context, client, download, prefix);
    await exclusively(context, dataPath(host, "pythons"), () => updateLinks(host, python));
    return isNeeded;
  });
}

/** Installs into a folder of the user's choice, which `py` then knows nothing about. */
export async function unpackPythonInto(
  context: Context,
  client: HttpClient,
  download: PythonDownload,
  target: string,
): Promise<void> {
  const { kind } = context.host.stat(target);
  if (kind !== "absent" && (kind !== "folder" || readdirSync(target).length > 0)) {
    throw new PyError(`${target} is not empty`, "give --target a new or empty folder");
  }
  makeFolder(dirname(target));
  await unpackTo(context, client, download, context.host.real(target));
}

export function uninstallPython(context: Context, python: FoundPython): Promise<void> {
  const { host } = context;
  const prefix = prefixOf(host, python.path);
  return exclusively(context, prefix, () =>
    withScratch(dirname(prefix), async (scratch) => {
      rename(prefix, join(scratch, "removed"));
      await exclusively(context, dataPath(host, "pythons"), () => updateLinks(host, python));
    }),
  );
}

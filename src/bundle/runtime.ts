// The Python that goes into a bundle.

import { join } from "node:path";
import { PyError } from "../base/error";
import { within } from "../base/within";
import type { HttpClient } from "../index/http";
import { archiveUrl, folderName, type PythonDownload } from "../interpreters/catalog";
import { fetchPythonArchive } from "../interpreters/install";
import { filenameOfUrl } from "../standards/filename";
import { extractTar } from "../store/tar";
import { temporaryPath } from "../system/cache";
import type { Context } from "../system/context";
import { type Contents, folderContents, textEntry } from "./contents";
import { keptFile } from "./kept-files";
import type { Target } from "./target";

/** An unpacked Python. Its paths start from `folder`, and those of folders end in `/`. */
export interface Runtime {
  folder: string;
  /** Without pip, and without bytecode. */
  contents: Contents;
  executable: string;
  sitePackages: string;
  scripts: string;
}

export async function unpackRuntime(
  context: Context,
  client: HttpClient,
  download: PythonDownload,
  { isWindows, machine }: Target,
): Promise<Runtime> {
  const expected = { url: archiveUrl(context.host, download), hashes: [`sha256:${download.sha256}`] };
  const archive = await keptFile(context, client, expected, () => fetchPythonArchive(context, client, download));
  const scratch = await temporaryPath(context);
  within(filenameOfUrl(download.url), () => extractTar(archive, scratch, "python"));
  const folder = join(scratch, "python");
  const name = `python${machine.markers.python_version}${download.freeThreaded ? "t" : ""}`;
  const places = isWindows
    ? { executable: "python.exe", sitePackages: "Lib/site-packages/", scripts: "Scripts/" }
    : { executable: `bin/${name}`, sitePackages: `lib/${name}/site-packages/`, scripts: "bin/" };
  if (context.host.stat(join(folder, places.executable)).kind !== "file")
    throw new PyError(`the archive of ${folderName(download)} has no python/${places.executable}`);

  const contents: Contents = new Map();
  for (const [path, entry] of folderContents(folder)) {
    const isCommand = path.startsWith(places.scripts);
    // The other commands are pip's and IDLE's. A static library only serves to embed Python.
    const isUnwanted = isCommand ? !/\/python[\d.t]*$/.test(path) : /\/libpython[^/]*\.a$/.test(path);
    if (isUnwanted || path.startsWith(places.sitePackages)) continue;
    // A disk on Windows has no modes.
    contents.set(path, "link" in entry ? entry : { ...entry, isExecutable: isCommand || /\.so[.\d]*$/.test(path) });
  }
  // Python knows its own place by this folder, which may be empty.
  if (!isWindows) contents.set(`lib/${name}/lib-dynload/.empty`, textEntry(""));
  return { folder, contents, ...places };
}

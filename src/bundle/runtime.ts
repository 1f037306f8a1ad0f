// The Python that goes into a bundle.

import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { PyError } from "../base/error";
import { within } from "../base/within";
import type { HttpClient } from "../index/http";
import { folderName, type PythonDownload } from "../interpreters/catalog";
import { fetchPythonArchive } from "../interpreters/install";
import { cachePath } from "../locate/places";
import { filenameOfUrl } from "../standards/filename";
import { extractTar } from "../store/tar";
import { temporaryPath } from "../system/cache";
import type { Context } from "../system/context";
import { replaceAtomically, touch } from "../system/files";
import { type Contents, folderContents } from "./contents";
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

/** A bundle's Python is not installed here, so its archive is kept for the next bundle. */
async function cachedArchive(context: Context, client: HttpClient, download: PythonDownload): Promise<string> {
  const { host } = context;
  const file = join(cachePath(host, "builds"), `python-${download.sha256.replace(/\W/g, "")}.tar.gz`);
  if (host.stat(file).kind === "absent") {
    const fetched = await fetchPythonArchive(context, client, download);
    replaceAtomically(file, (beside) => copyFileSync(fetched, beside));
  }
  touch(file);
  return file;
}

export async function unpackRuntime(
  context: Context,
  client: HttpClient,
  download: PythonDownload,
  { isWindows, machine }: Target,
): Promise<Runtime> {
  const archive = await cachedArchive(context, client, download);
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
  return { folder, contents, ...places };
}

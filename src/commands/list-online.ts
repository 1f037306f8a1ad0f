import { usageError } from "../base/error";
import { archiveUrl, availableDownloads, bestDownload, downloadAsFoundPython } from "../interpreters/catalog";
import { isPastEndOfLife } from "../interpreters/end-of-life";
import { fullVersion } from "../interpreters/managed";
import { downloadClient } from "../interpreters/obtain";
import { minorLabel } from "../locate/found-python";
import { type Request, satisfies } from "../locate/request";
import { managed } from "../locate/sources";
import { withoutCredentials } from "../standards/direct-url";
import type { Context } from "../system/context";
import { formatTable, print } from "../system/reporter";
import type { Flags } from "./parse";

/** `py list --online`. A long table is cut to the newest patch of each minor version. */
export async function listOnline(context: Context, request: Request, format: string, flags: Flags): Promise<void> {
  const { host, ui } = context;
  const all = await availableDownloads(context, downloadClient(context, flags.isOn("offline")), false);
  const fitting = all.filter((download) =>
    satisfies(
      { ...request, freeThreaded: request.freeThreaded || download.freeThreaded },
      downloadAsFoundPython(download),
    ),
  );
  const downloads = flags.isOn("one") ? [bestDownload(all, request) ?? []].flat() : fitting;
  if (downloads.length === 0)
    throw usageError(`no build of Python${request.text && ` ${request.text}`} can be had for this machine`);
  const installed = managed(host).map(fullVersion);
  const records = downloads.map((download) => ({
    version: download.version,
    implementation: "cpython",
    freeThreaded: download.freeThreaded,
    installed: installed.includes(fullVersion(downloadAsFoundPython(download))),
    url: withoutCredentials(archiveUrl(host, download)),
  }));
  if (format === "json") return print(`${JSON.stringify(records, null, 2)}\n`);
  if (format === "jsonl") return print(records.map((record) => `${JSON.stringify(record)}\n`).join(""));
  const pythons = downloads.map(downloadAsFoundPython);
  const isShort = request.text === "" && downloads.length > 40;
  const shown = pythons.filter(
    (each) =>
      !isShort ||
      installed.includes(fullVersion(each)) ||
      pythons.find((first) => minorLabel(first) === minorLabel(each)) === each,
  );
  print(
    formatTable(
      shown.map((each) => [
        fullVersion(each),
        [
          installed.includes(fullVersion(each)) ? "installed" : each.pre && "pre-release",
          isPastEndOfLife(each) && "end of life",
        ]
          .filter(Boolean)
          .join(", "),
      ]),
    ),
  );
  if (isShort) ui.note("`py list --online 3.12` shows every patch of a version");
}

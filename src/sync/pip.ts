// pip as a thing to put into a venv, and as the source of Windows' launcher programs.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { zipSync } from "fflate";
import { PyError } from "../base/error";
import type { Origin, Pin } from "../distributions/origin";
import type { Layout } from "../environment/layout";
import { entryScript, type Launchers } from "../environment/scripts";
import { isFile, isWindows } from "../locate/host";
import { prefixOf } from "../locate/installation";
import { dataPath } from "../locate/places";
import { parseWheelName } from "../standards/filename";
import { parseRequirement } from "../standards/requirement";
import { exclusively } from "../system/cache";
import { copyTree, linkAtomically, rename, writeAtomically } from "../system/files";
import { withScratch } from "../system/scratch";
import { pathEntry, REFRESH_AGE } from "./cached-environment";
import type { SyncContext } from "./sync-context";

const PIP = parseRequirement("pip");

/** The wheel that the interpreter carries for `ensurepip`, or that Debian and Fedora keep for all of theirs. */
function bundledPip({ context: { host }, interpreter }: SyncContext): Pin | undefined {
  const prefix = prefixOf(host, interpreter.executable);
  const libraries = [
    join(prefix, "Lib"),
    ...["python", "pypy"].map((name) =>
      join(prefix, "lib", name + interpreter.markers.python_version + (interpreter.freeThreaded ? "t" : "")),
    ),
  ];
  for (const folder of [
    ...libraries.map((library) => join(library, "ensurepip", "_bundled")),
    "/usr/share/python-wheels",
  ]) {
    const filename = host.list(folder, "pip-").sort().at(-1) ?? "";
    const origin = { url: pathToFileURL(join(folder, filename)).href, hashes: [] };
    const version = parseWheelName(filename)?.version.text;
    if (version) return { name: PIP.name, version, origin, requested: true };
  }
  return undefined;
}

/** The newest pip for the interpreter; nothing if the index cannot supply one. */
async function newestPip(syncing: SyncContext): Promise<Pin | undefined> {
  try {
    const pin = await syncing.findPin(PIP);
    await syncing.distributions.wheel(pin?.origin as Origin, PIP.name);
    return pin;
  } catch (error) {
    if (!(error instanceof PyError)) throw error;
    syncing.context.ui.detail(`pip could not be fetched: ${error.message}`);
    return undefined;
  }
}

function noPip(): never {
  throw new PyError(
    "pip cannot be had: the index does not supply it, and this Python carries none",
    "pass --without-pip",
  );
}

export async function pipPin(syncing: SyncContext): Promise<Pin> {
  return (await newestPip(syncing)) ?? bundledPip(syncing) ?? noPip();
}

/** Gives a venv the shared pip for its Python version, which lives in the data folder and is renewed every two weeks. */
export async function addSharedPip(syncing: SyncContext, layout: Layout): Promise<void> {
  const { context, interpreter } = syncing;
  const { host } = context;
  const series = interpreter.markers.python_version;
  const link = join(dataPath(host, "pip"), `python${series}`);
  const checked = `${link}.checked`;
  await exclusively(context, link, async () => {
    const isThere = isFile(host, join(link, "pip", "__init__.py"));
    if (isThere && !syncing.settings.refresh && Date.now() - host.stat(checked).modified < REFRESH_AGE) return;
    const newest = await newestPip(syncing);
    if (!newest && isThere) return;
    const { wheel } = await syncing.distributions.wheel(
      (newest ?? bundledPip(syncing) ?? noPip()).origin as Origin,
      PIP.name,
    );
    const copy = join(dirname(link), wheel.distInfo.replace(/\.dist-info$/, ""));
    const copyTo = (target: string) =>
      withScratch(dirname(link), (scratch) => {
        copyTree(join(wheel.folder, "files"), join(scratch, "new"));
        if (existsSync(target)) rename(target, join(scratch, "old"));
        rename(join(scratch, "new"), target);
      });
    if (!isFile(host, join(copy, "pip", "__init__.py"))) await copyTo(copy);
    if (!linkAtomically(link, basename(copy))) await copyTo(link);
    if (newest) writeAtomically(checked, "");
  });
  // A plain line costs Python's start-up nothing, but older Pythons read it in the locale's encoding.
  writeFileSync(join(layout.sitePackages, "_pylaunch_pip.pth"), /^[ -~]+$/.test(link) ? `${link}\n` : pathEntry(link));
  const launchers = isWindows(host) ? await windowsLaunchers(syncing) : undefined;
  for (const name of ["pip", "pip3", `pip${series}`]) {
    const script = entryScript(
      layout,
      { name, module: "pip._internal.cli.main", attribute: "main", gui: false },
      launchers,
    );
    writeFileSync(join(layout.scripts, script.name), script.content, { mode: 0o777 });
  }
}

/** distlib's launchers, from the pip that the interpreter carries, else from the index's. */
export async function windowsLaunchers(syncing: SyncContext): Promise<Launchers> {
  const pin = bundledPip(syncing) ?? (await newestPip(syncing));
  if (!pin?.origin)
    throw new PyError("commands on Windows are made from launchers in pip's wheel, and no pip can be had");
  const { wheel } = await syncing.distributions.wheel(pin.origin, PIP.name);
  const kind = { win32: "32", win_arm64: "64-arm" }[syncing.interpreter.platform.base] ?? "64";
  const read = (letter: string) =>
    readFileSync(join(wheel.folder, "files", "pip", "_vendor", "distlib", `${letter}${kind}.exe`));
  return {
    console: read("t"),
    gui: read("w"),
    zip: (main) => zipSync({ "__main__.py": Buffer.from(main) }, { level: 0 }),
  };
}

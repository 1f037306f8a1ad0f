// pip as a thing to put into a venv, and as the source of Windows' launcher programs.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { PyError } from "../base/error";
import type { Origin, Pin } from "../distributions/origin";
import type { Layout } from "../environment/layout";
import { commandsFor, entryScript, type Launchers } from "../environment/scripts";
import { isFile, isWindows } from "../locate/host";
import { dataPath } from "../locate/places";
import { parseWheelName } from "../standards/filename";
import { parseRequirement } from "../standards/requirement";
import { exclusively } from "../system/cache";
import { copyTree, errorCode, linkAtomically, rename, writeAtomically } from "../system/files";
import { withScratch } from "../system/scratch";
import { bundledWheel } from "./bundled-wheels";
import { pathEntry, REFRESH_AGE } from "./cached-environment";
import type { SyncContext } from "./sync-context";

const PIP = parseRequirement("pip");
const PIP_COMMAND = { name: "pip", module: "pip._internal.cli.main", attribute: "main", gui: false };
/** A pip before 20, such as Python 3.6 carries, has its command elsewhere, and knows few of today's wheels. */
const FIRST_MODERN_PIP = 20;

function bundledPip({ context: { host }, interpreter }: SyncContext): Pin | undefined {
  const file = bundledWheel(host, interpreter, "pip");
  const version = file && parseWheelName(basename(file))?.version.text;
  if (!file || !version) return undefined;
  return { name: PIP.name, version, origin: { url: pathToFileURL(file).href, hashes: [] }, requested: true };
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

/** The pip that all venvs of one Python version share. It lives in the data folder, as a link to a folder beside it. */
function sharedPip({ context, interpreter }: SyncContext): { link: string; isThere: () => boolean } {
  const link = join(dataPath(context.host, "pip"), `python${interpreter.markers.python_version}`);
  return { link, isThere: () => isFile(context.host, join(link, "pip", "__init__.py")) };
}

/** Makes a release the shared pip. `write` puts its files into a new folder. The caller holds the link's mutex. */
async function share(link: string, release: string, write: (folder: string) => Promise<void> | void): Promise<void> {
  const writeTo = (target: string) =>
    withScratch(dirname(link), async (scratch) => {
      await write(join(scratch, "new"));
      if (existsSync(target)) rename(target, join(scratch, "old"));
      rename(join(scratch, "new"), target);
    });
  const copy = join(dirname(link), release);
  if (!existsSync(join(copy, "pip", "__init__.py"))) await writeTo(copy);
  if (!linkAtomically(link, release)) await writeTo(link);
}

async function shareBundledPip(link: string, { version, origin }: Pin): Promise<void> {
  const { extractZip } = await import("../store/extract");
  await share(link, `pip-${version}`, (folder) => extractZip(fileURLToPath((origin as Origin).url), folder));
}

/** Gives a venv the shared pip, which is renewed from the index every two weeks. */
export async function addSharedPip(syncing: SyncContext, layout: Layout): Promise<void> {
  const { context, settings, distributions } = syncing;
  const { link, isThere } = sharedPip(syncing);
  const checked = `${link}.checked`;
  await exclusively(context, link, async () => {
    if (isThere() && !settings.refresh && Date.now() - context.host.stat(checked).modified < REFRESH_AGE) return;
    const newest = await newestPip(syncing);
    if (!newest) return isThere() || shareBundledPip(link, bundledPip(syncing) ?? noPip());
    const { wheel } = await distributions.wheel(newest.origin as Origin, PIP.name);
    await share(link, basename(wheel.distInfo, ".dist-info"), (folder) =>
      copyTree(join(wheel.folder, "files"), folder),
    );
    writeAtomically(checked, "");
  });
  await connectToSharedPip(syncing, layout, link);
}

/**
 * The same without a request to the index: the shared pip as it is, else the interpreter's own unless that is ancient. If
 * there is neither, the venv's `pip` fails until `py venv` fetches one, which beats running another Python's.
 */
export async function addSharedPipOffline(syncing: SyncContext, layout: Layout): Promise<void> {
  const { context } = syncing;
  const { link, isThere } = sharedPip(syncing);
  const bundled = isThere() ? undefined : bundledPip(syncing);
  // A container's user often cannot write to a home folder, and has no use for pip.
  const doWithout = (error: Error) => {
    if (!(error instanceof PyError) && !errorCode(error)) throw error;
    context.ui.detail(`The venv gets no pip: ${error.message}`);
  };
  if (bundled && Number.parseInt(bundled.version ?? "", 10) < FIRST_MODERN_PIP)
    return addSharedPip(syncing, layout).catch(doWithout);
  if (bundled)
    await exclusively(context, link, async () => isThere() || shareBundledPip(link, bundled)).catch(doWithout);
  // On Windows the commands are made from a pip's wheel.
  if (isWindows(context.host) && !bundledPip(syncing)) return;
  await connectToSharedPip(syncing, layout, link);
}

/** A pip of the venv's own goes first, both as a module and as commands. */
async function connectToSharedPip(syncing: SyncContext, layout: Layout, link: string): Promise<void> {
  // A plain line costs Python's start-up nothing, but older Pythons read it in the locale's encoding.
  writeFileSync(join(layout.sitePackages, "_pylaunch_pip.pth"), /^[ -~]+$/.test(link) ? `${link}\n` : pathEntry(link));
  const launchers = isWindows(syncing.context.host) ? await windowsLaunchers(syncing) : undefined;
  const isAncient = existsSync(link) && !existsSync(join(link, "pip", "_internal", "cli", "main.py"));
  for (const entry of commandsFor(layout, [isAncient ? { ...PIP_COMMAND, module: "pip._internal" } : PIP_COMMAND])) {
    const { name, content } = entryScript(layout, entry, launchers);
    if (!existsSync(join(layout.scripts, name))) writeFileSync(join(layout.scripts, name), content, { mode: 0o777 });
  }
}

/** distlib's launchers, from the pip that the interpreter carries, else from the index's. */
export async function windowsLaunchers(syncing: SyncContext): Promise<Launchers> {
  const pin = bundledPip(syncing) ?? (await newestPip(syncing));
  if (!pin?.origin)
    throw new PyError("commands on Windows are made from launchers in pip's wheel, and no pip can be had");
  const { wheel } = await syncing.distributions.wheel(pin.origin, PIP.name);
  const { zipSync } = await import("fflate");
  const kind = { win32: "32", win_arm64: "64-arm" }[syncing.interpreter.platform.base] ?? "64";
  const read = (letter: string) =>
    readFileSync(join(wheel.folder, "files", "pip", "_vendor", "distlib", `${letter}${kind}.exe`));
  return {
    console: read("t"),
    gui: read("w"),
    zip: (main) => zipSync({ "__main__.py": Buffer.from(main) }, { level: 0 }),
  };
}

// The list of Pythons that can be downloaded: python-build-standalone's archives.
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { digest } from "../base/digest";
import { PyError, usageError } from "../base/error";
import { VERSION } from "../base/release";
import { decodeText } from "../base/text";
import { type HttpClient, Unreachable } from "../index/http";
import { type FoundPython, setVersion, unknownPython } from "../locate/found-python";
import { type Host, isFile, isWindows } from "../locate/host";
import { cachePath } from "../locate/places";
import { type Request, satisfies } from "../locate/request";
import { compareVersions, parseVersion, type Version } from "../standards/version";
import { prepareCache } from "../system/cache";
import type { Context } from "../system/context";
import { DAY, readJson, writeAtomically } from "../system/files";
import { attempt } from "../system/node-host";

const CATALOG = "https://releases.astral.sh/github/versions/main/v1/python-build-standalone.ndjson";
const CATALOG_LIMIT = 200_000_000;

/** The musl archives of earlier releases are linked statically, so they cannot load extension modules. */
const FIRST_DYNAMIC_MUSL_RELEASE = 20250311;

/** An archive of CPython that runs on this machine. */
export interface PythonDownload {
  version: string;
  freeThreaded: boolean;
  /** The target triple that it was compiled for. */
  triple: string;
  url: string;
  sha256: string;
}

interface Artifact {
  platform: string;
  /** Options and the kind of archive, joined by `+`: `freethreaded+install_only_stripped`. */
  variant: string;
  url: string;
  archive_format: string;
  sha256?: string | null;
}

/** A line of the catalog. Its version ends in the date of the release, as in `3.13.1+20250115`. */
interface CatalogLine {
  version: string;
  artifacts: Artifact[];
}

const MACHINES: Record<string, string> = {
  x64: "x86_64",
  arm64: "aarch64",
  ia32: "i686",
  arm: "armv7",
  ppc64: "ppc64le",
};

/** The target triple of a machine, from Node's names for it. */
export function platformTriple(platform: string, architecture: string, isMusl: boolean): string {
  const machine = MACHINES[architecture] ?? architecture;
  if (platform === "darwin") return `${machine}-apple-darwin`;
  if (platform === "win32") return `${machine}-pc-windows-msvc`;
  return `${machine}-unknown-${platform}-${isMusl ? "musl" : machine === "armv7" ? "gnueabihf" : "gnu"}`;
}

/** The triples that this machine runs, its own first. Windows on ARM emulates x86-64, perhaps for this very Node. */
function runnableTriples(host: Host): string[] {
  if (isWindows(host) && (process.arch === "arm64" || host.variable("PROCESSOR_IDENTIFIER").startsWith("ARM")))
    return ["arm64", "x64"].map((architecture) => platformTriple("win32", architecture, false));
  // A glibc system may have musl's loader too, but no glibc Node runs under it.
  const isMusl = host.platform === "linux" && host.list("/lib", "ld-musl-").length > 0 && !hasGlibc();
  return [platformTriple(host.platform, process.arch, isMusl)];
}

function hasGlibc(): boolean {
  return "glibcVersionRuntime" in (process.report.getReport() as { header: object }).header;
}

export function isEmulated(host: Host, download: PythonDownload): boolean {
  return download.triple !== runnableTriples(host)[0];
}

/**
 * An artifact's options and kind; nothing unless it is an ordinary installation for the triple. Older Windows archives
 * say `shared`, which all are today. On macOS the publisher takes `freethreaded` for a part of the platform.
 */
function traitsOf({ platform, variant, archive_format }: Artifact, triple: string): string[] | undefined {
  if (archive_format !== "tar.gz" || !`${platform}-`.startsWith(`${triple}-`)) return undefined;
  const traits = `${platform.slice(triple.length)}+${variant}`.split(/[-+]/).filter(Boolean);
  const isOrdinary = traits.every((trait) => /^(shared|freethreaded|install_only(_stripped)?)$/.test(trait));
  return isOrdinary && traits.some((trait) => trait.startsWith("install_only")) ? traits : undefined;
}

interface ListedDownload {
  download: PythonDownload;
  version: Version;
  release: number;
  isStripped: boolean;
}

function downloadsInLine(text: string, triple: string): ListedDownload[] {
  const line = text.includes(triple) ? attempt(() => JSON.parse(text) as CatalogLine, undefined) : undefined;
  const [number = "", date = ""] = String(line?.version).split("+");
  const [version, release] = [parseVersion(number), Number.parseInt(date, 10)];
  if (!version || !Array.isArray(line?.artifacts)) return [];
  if (triple.endsWith("-musl") && release < FIRST_DYNAMIC_MUSL_RELEASE) return [];
  return line.artifacts.filter(Boolean).flatMap((artifact) => {
    const traits = traitsOf(artifact, triple);
    if (!traits || typeof artifact.sha256 !== "string" || typeof artifact.url !== "string") return [];
    const [freeThreaded, isStripped] = [traits.includes("freethreaded"), traits.includes("install_only_stripped")];
    const download = {
      version: version.text,
      freeThreaded,
      triple,
      url: artifact.url,
      sha256: artifact.sha256.toLowerCase(),
    };
    return [{ download, version, release, isStripped }];
  });
}

/** One archive of each version, newest first: for the first triple that has one, from the latest release, stripped. */
export function downloadsIn(catalog: string, ...triples: string[]): PythonDownload[] {
  const listed = catalog.split("\n").flatMap((line) => triples.flatMap((triple) => downloadsInLine(line, triple)));
  listed.sort(
    (a, b) =>
      compareVersions(b.version, a.version) ||
      triples.indexOf(a.download.triple) - triples.indexOf(b.download.triple) ||
      b.release - a.release ||
      +b.isStripped - +a.isStripped,
  );
  const best = new Map<string, PythonDownload>();
  for (const { download } of listed) if (!best.has(folderName(download))) best.set(folderName(download), download);
  return [...best.values()];
}

/** The name of its folder once installed. */
export function folderName({ version, freeThreaded }: PythonDownload): string {
  return `cpython-${version}${freeThreaded ? "t" : ""}`;
}

export function downloadAsFoundPython({ url, freeThreaded, triple, version }: PythonDownload): FoundPython {
  const python = { ...unknownPython(url, "online"), freeThreaded };
  python.architecture = triple.startsWith("aarch64") ? "arm64" : /^(i686|armv7)/.test(triple) ? "32" : "64";
  setVersion(python, version);
  return python;
}

/** The newest stable version that fits; a pre-release only if its version was named. */
export function bestDownload(downloads: PythonDownload[], request: Request): PythonDownload | undefined {
  const fitting = downloads.filter((download) => satisfies(request, downloadAsFoundPython(download)));
  const isNamed = request.minor >= 0 || request.range.length > 0;
  return fitting.find((download) => downloadAsFoundPython(download).pre === "") ?? (isNamed ? fitting[0] : undefined);
}

/** What can be downloaded. The list is cached for a day; `fresh` fetches it anyway. */
export async function availableDownloads(
  { host, ui }: Context,
  client: HttpClient,
  fresh: boolean,
  triples = runnableTriples(host),
): Promise<PythonDownload[]> {
  const source = host.variable("PYLAUNCH_PYTHON_CATALOG") || CATALOG;
  const parse = (text: string) => {
    if (/^\s*\{/.test(text) && text.includes('"artifacts"')) return downloadsIn(text, ...triples);
    throw new PyError(`${source} is not a list of Python builds`);
  };
  if (!/^https?:/i.test(source)) return parse(readLocalCatalog(host, source));
  const file = join(cachePath(host, "index"), `${digest([VERSION, source, ...triples].join(" "))}.pythons`);
  const cached = readJson<PythonDownload[]>(file);
  if (cached && (client.offline || (!fresh && Date.now() - host.stat(file).modified < DAY))) return cached;
  try {
    const downloads = parse(decodeText(await client.bytes(source, CATALOG_LIMIT)));
    attempt(() => {
      prepareCache(host);
      writeAtomically(file, JSON.stringify(downloads));
    }, undefined);
    return downloads;
  } catch (error) {
    if (!cached || !(error instanceof Unreachable)) throw error;
    ui.warn("the list of Pythons cannot be reached; going on with the cached one");
    return cached;
  }
}

function readLocalCatalog(host: Host, source: string): string {
  const path = source.startsWith("file:") ? fileURLToPath(source) : resolve(host.cwd, source);
  if (!isFile(host, path)) throw new PyError(`PYLAUNCH_PYTHON_CATALOG names ${path}, which is not a file`);
  return host.read(path, CATALOG_LIMIT);
}

/** The archive's address. A mirror replaces all before `RELEASE/FILE`. */
export function archiveUrl(host: Host, { url }: PythonDownload): string {
  const mirror = host.variable("PYLAUNCH_PYTHON_MIRROR").replace(/\/+$/, "");
  return mirror === "" ? url : [mirror, ...url.split("/").slice(-2)].join("/");
}

/** The archive to install for a request. A cached list that has none may be out of date, so it is fetched again. */
export async function findDownload(
  context: Context,
  client: HttpClient,
  request: Request,
  fresh: boolean,
  triples = runnableTriples(context.host),
): Promise<PythonDownload> {
  const best = async (again: boolean) =>
    bestDownload(await availableDownloads(context, client, again, triples), request);
  const download = (await best(fresh)) ?? (fresh ? undefined : await best(true));
  if (download) return download;
  const [triple = ""] = triples;
  const caveat = triple.endsWith("-musl")
    ? "; musl builds from before March 2025 load no extensions, and are left out"
    : "";
  throw usageError(
    `there is no build of Python${request.text && ` ${request.text}`} for ${triple}`,
    `\`py list --online\` shows what can be had${caveat}`,
  );
}

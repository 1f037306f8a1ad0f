import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { digest } from "../base/digest";
import { PyError, usageError } from "../base/error";
import { decodeText } from "../base/text";
import { type HttpClient, Unreachable } from "../index/http";
import { type FoundPython, setVersion, unknownPython } from "../locate/found-python";
import { type Host, isFile } from "../locate/host";
import { cachePath } from "../locate/places";
import { type Request, satisfies } from "../locate/request";
import { compareVersions, parseVersion, type Version } from "../standards/version";
import { prepareCache } from "../system/cache";
import type { Context } from "../system/context";
import { DAY, readJson, writeAtomically } from "../system/files";
import { attempt } from "../system/node-host";

const CATALOG = "https://releases.astral.sh/github/versions/main/v1/python-build-standalone.ndjson";
const CATALOG_LIMIT = 200_000_000;

/** A python-build-standalone archive for this machine. */
export interface Build {
  version: string;
  freeThreaded: boolean;
  url: string;
  sha256: string;
}

interface Line {
  version: string;
  artifacts: { platform: string; variant: string; url: string; archive_format: string; sha256?: string | null }[];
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

function ownTriple(host: Host): string {
  // A glibc system may have musl's loader too, but no glibc Node runs under it.
  const isMusl = host.platform === "linux" && host.list("/lib", "ld-musl-").length > 0 && !hasGlibc();
  return platformTriple(host.platform, process.arch, isMusl);
}

function hasGlibc(): boolean {
  return "glibcVersionRuntime" in (process.report.getReport() as { header: object }).header;
}

/** The best archive of each version for a platform, newest first: the latest rebuild, stripped if there is one. */
export function buildsIn(catalog: string, triple: string): Build[] {
  const found: { build: Build; version: Version; date: string; stripped: boolean }[] = [];
  for (const text of catalog.split("\n")) {
    const line = text.includes(triple) ? attempt(() => JSON.parse(text) as Line, undefined) : undefined;
    const [number = "", date = ""] = String(line?.version).split("+");
    const version = parseVersion(number);
    if (!version || !Array.isArray(line?.artifacts)) continue;
    for (const { platform, variant, url, archive_format, sha256 } of line.artifacts.filter(Boolean)) {
      const parts = String(variant).split("+");
      const freeThreaded = parts.includes("freethreaded") || platform === `${triple}-freethreaded`;
      const isPlain =
        parts.every((part) => /^(freethreaded|install_only(_stripped)?)$/.test(part)) && /install_only/.test(variant);
      if (!isPlain || archive_format !== "tar.gz" || !sha256 || ![triple, `${triple}-freethreaded`].includes(platform))
        continue;
      const build = { version: version.text, freeThreaded, url, sha256: sha256.toLowerCase() };
      found.push({ build, version, date, stripped: variant.includes("stripped") });
    }
  }
  found.sort(
    (a, b) => compareVersions(b.version, a.version) || Number(b.date) - Number(a.date) || +b.stripped - +a.stripped,
  );
  const best = new Map<string, Build>();
  for (const { build } of found) if (!best.has(buildName(build))) best.set(buildName(build), build);
  return [...best.values()];
}

/** The name of its folder once installed. */
export function buildName({ version, freeThreaded }: Build): string {
  return `cpython-${version}${freeThreaded ? "t" : ""}`;
}

export function buildAsFoundPython(build: Build): FoundPython {
  const python = { ...unknownPython(build.url, "online"), freeThreaded: build.freeThreaded };
  python.architecture = process.arch === "arm64" ? "arm64" : process.arch === "ia32" ? "32" : "64";
  setVersion(python, build.version);
  return python;
}

/** The newest stable build that fits; a pre-release only if its version was named. */
export function bestBuild(builds: Build[], request: Request): Build | undefined {
  const fitting = builds.filter((build) => satisfies(request, buildAsFoundPython(build)));
  const isNamed = request.minor >= 0 || request.range.length > 0;
  return fitting.find((build) => buildAsFoundPython(build).pre === "") ?? (isNamed ? fitting[0] : undefined);
}

/** What can be downloaded. The list is kept for a day; `fresh` fetches it anyway. */
export async function availableBuilds({ host, ui }: Context, client: HttpClient, fresh: boolean): Promise<Build[]> {
  const source = host.variable("PYLAUNCH_PYTHON_CATALOG") || CATALOG;
  const triple = ownTriple(host);
  const parse = (text: string) => {
    if (/^\s*\{/.test(text) && text.includes('"artifacts"')) return buildsIn(text, triple);
    throw new PyError(`${source} is not a list of Python builds`);
  };
  if (!/^https?:/i.test(source)) {
    const path = source.startsWith("file:") ? fileURLToPath(source) : resolve(host.cwd, source);
    if (!isFile(host, path)) throw new PyError(`PYLAUNCH_PYTHON_CATALOG names ${path}, which is not a file`);
    return parse(host.read(path, CATALOG_LIMIT));
  }
  const file = join(cachePath(host, "index"), `${digest(`${source} ${triple}`)}.pythons`);
  const kept = readJson<Build[]>(file);
  if (kept && (client.offline || (!fresh && Date.now() - host.stat(file).modified < DAY))) return kept;
  try {
    const builds = parse(decodeText(await client.bytes(source, CATALOG_LIMIT)));
    attempt(() => {
      prepareCache(host);
      writeAtomically(file, JSON.stringify(builds));
    }, undefined);
    return builds;
  } catch (error) {
    if (!kept || !(error instanceof Unreachable)) throw error;
    ui.warn("the list of Pythons cannot be reached; going on with the cached one");
    return kept;
  }
}

/** The archive's address. A mirror replaces all before `RELEASE/FILE`. */
export function archiveUrl(host: Host, build: Build): string {
  const mirror = host.variable("PYLAUNCH_PYTHON_MIRROR").replace(/\/+$/, "");
  return mirror === "" ? build.url : [mirror, ...build.url.split("/").slice(-2)].join("/");
}

/** The build to install for a request. A cached list that has none may be out of date, so it is fetched again. */
export async function findBuild(
  context: Context,
  client: HttpClient,
  request: Request,
  fresh: boolean,
): Promise<Build> {
  const best = async (again: boolean) => bestBuild(await availableBuilds(context, client, again), request);
  const build = (await best(fresh)) ?? (fresh ? undefined : await best(true));
  if (build) return build;
  throw usageError(
    `there is no build of Python${request.text && ` ${request.text}`} for ${ownTriple(context.host)}`,
    "`py list --online` shows what can be had",
  );
}

// Where a lock's entry is fetched from: the place that it names, or its file on an index.
import { dirname, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { PyError } from "../base/error";
import type { Origin } from "../distributions/origin";
import { sha256Of } from "../index/download";
import { Finder } from "../index/finder";
import { isDefaultIndex } from "../index/public-index";
import type { IndexFile } from "../index/simple-api";
import { askToBuild, buildHint, mayBuild } from "../requirements/build-permission";
import { covers } from "../requirements/settings";
import { bestWheel } from "../resolution/file-selection";
import type { ResolveContext } from "../resolution/resolve-context";
import { formatLocation, withCredentialsFrom, withoutCredentials } from "../standards/direct-url";
import type { LockedFile, LockedPackage, Place, Pylock } from "../standards/pylock";
import type { Requirement } from "../standards/requirement";
import { isSameVersion } from "../standards/version";
import { intactWheel } from "../store/wheels";
import { once } from "../system/memo";
import { lockedFile, releaseFiles } from "./formats/common";

type Files = Pick<LockedPackage, "wheels" | "sdist">;

/** The index that stands in for the default one; "" if none does. */
export function mirrorOf({ settings, distributions }: ResolveContext): string {
  const { pip } = distributions.fetching.client;
  const index = settings.indexUrl ?? pip.text("index-url", "pypi-url");
  if (settings.noIndex || pip.flag("no-index")) return "the configured folders and links";
  if (settings.noPypi) return settings.indexes.map(withoutCredentials).join(", ");
  return isDefaultIndex(index) ? "" : withoutCredentials(index);
}

export function labelOf({ name, version = "" }: LockedPackage): string {
  return `${name} ${version}`.trim();
}

export class EntryOrigins {
  private readonly mirror = once(() => mirrorOf(this.resolving));
  private readonly noteMirror = once(() =>
    this.resolving.context.ui.note(
      `Taking the files that ${this.lock.file} has from the default index from ${this.mirror()}`,
    ),
  );

  /** `declared` has the project's requirements and constraints: their URLs have the secrets that no lock stores. */
  constructor(
    private readonly resolving: ResolveContext,
    private readonly lock: Pylock,
    private readonly declared: Requirement[],
  ) {
    const { credentials } = resolving.distributions.fetching.client;
    for (const index of [...(lock.foreign?.indexes ?? []), ...declared.flatMap((each) => each.index ?? [])])
      credentials.addIndex(index);
  }

  /** For a repository, a folder or an archive; nothing for an index's release. */
  direct({ name, vcs, directory, archive, hashes }: LockedPackage): Origin | undefined {
    const at = (place: Place, more = {}) => {
      const url = formatLocation({ url: this.address(place), subdirectory: place.subdirectory, ...more });
      return {
        url: withCredentialsFrom(
          url,
          this.declared.flatMap((each) => each.url ?? []),
        ),
        direct: true,
      };
    };
    if (vcs && vcs.type !== "git")
      throw new PyError(`${this.lock.file}: ${name} is in a ${vcs.type} repository, and only git is supported`);
    if (vcs) return { ...at(vcs, { vcs: "git", revision: vcs.commit }), hashes: [] };
    if (directory) return { ...at(directory), hashes: [], editable: directory.editable };
    return archive && { ...this.ofFile(archive), ...at(archive), ...(hashes?.length && { allowed: hashes }) };
  }

  /** Nothing if it `isInstalled` and finding its file would take a request or a question. */
  async of(entry: LockedPackage, isInstalled: boolean): Promise<Origin | undefined> {
    const direct = this.direct(entry);
    if (direct) return direct;
    const wheel = this.wheelOf(entry, entry);
    const first = wheel ?? entry.sdist ?? entry.wheels[0];
    const hasPlaces = !!(first?.url ?? first?.path);
    const isMirrored = this.isFromDefault(entry) && this.mirror() !== "";
    const needsPage = !(hasPlaces || !this.lock.foreign) || (isMirrored && first?.path === undefined);
    if (wheel && !needsPage) return this.ofFile(wheel);
    if (isInstalled) return undefined;
    if (!needsPage) return this.ofFile(this.choose(entry, entry));
    if (wheel && this.isStored(wheel)) return { ...this.ofFile(wheel), url: wheel.url ?? `cache:${wheel.name}` };
    const listed = await this.listed(entry);
    if (listed) {
      if (isMirrored) this.noteMirror();
      const origin = this.ofFile(this.choose(entry, listed));
      return entry.hashes?.length ? { ...origin, allowed: entry.hashes } : origin;
    }
    if (!hasPlaces) throw this.notListed(entry);
    this.resolving.context.ui.warn(
      `${this.mirror()} does not have ${labelOf(entry)}, so it comes from where the lock says`,
    );
    return this.ofFile(this.choose(entry, entry));
  }

  /** A lock with hashes that is committed with a project is leave to build a release that has no wheels at all. */
  givesLeave(entry: LockedPackage, { wheels, sdist }: Files = entry): boolean {
    const isHashed = !!sdist && (sdist.hashes.length > 0 || !!entry.hashes?.length) && this.hasHashes(entry);
    const hasWheels = wheels.length + entry.wheels.length > 0;
    return !!this.lock.foreign && isHashed && !hasWheels && !covers(this.resolving.settings.onlyBinary, entry.name);
  }

  private hasHashes({ wheels, sdist, hashes = [] }: LockedPackage): boolean {
    return hashes.length > 0 || [...wheels, sdist].some((file) => file?.hashes.length);
  }

  private indexOf(entry: LockedPackage): string | undefined {
    return entry.index ?? this.declared.find(({ name, index }) => name === entry.name && index)?.index;
  }

  private isFromDefault(entry: LockedPackage): boolean {
    const { foreign, createdBy } = this.lock;
    if (entry.index !== undefined || !foreign) return isDefaultIndex(entry.index ?? "");
    // PDM records no index, so only the default index's own file server could be told, and its name is not known.
    return createdBy !== "pdm";
  }

  private address({ path, url = "" }: Place): string {
    const local = path === undefined ? undefined : resolve(dirname(this.lock.file), path);
    if (local && (!url || this.resolving.context.host.stat(local).kind !== "absent")) return pathToFileURL(local).href;
    return URL.canParse(url) ? url : new URL(url, pathToFileURL(this.lock.file)).href;
  }

  private ofFile(file: LockedFile): Origin {
    return { url: this.address(file), filename: file.name, hashes: file.hashes, size: file.size };
  }

  /** A wheel is stored under its hash, so one that is whole there needs no address. */
  private isStored({ hashes }: LockedFile): boolean {
    const { context, settings } = this.resolving;
    const sha256 = sha256Of(hashes);
    return !settings.refresh && !!sha256 && !!intactWheel(context, sha256);
  }

  private wheelOf({ name }: LockedPackage, { wheels, sdist }: Files): LockedFile | undefined {
    const { noBinary, onlyBinary } = this.resolving.settings;
    if (sdist && covers(noBinary, name) && !onlyBinary.includes(name)) return undefined;
    return bestWheel(wheels, (file) => file.name, this.resolving.machine.ranking);
  }

  private choose(entry: LockedPackage, files: Files): LockedFile {
    const { context, settings, machine } = this.resolving;
    const { name } = entry;
    const { sdist } = files;
    const wheel = this.wheelOf(entry, files);
    if (wheel) return wheel;
    if (sdist && (mayBuild(settings, name) || this.givesLeave(entry, files) || askToBuild(context.ui, settings, name)))
      return sdist;
    throw new PyError(
      `${this.lock.file}: ${labelOf(entry)} has no wheel for ${machine.label}${sdist ? ", only source" : ""}`,
      sdist ? buildHint(name) : "choose another Python with --python, or lock again",
    );
  }

  /** The entry's own index; for one that has hashes, then the others that could have the very same files. */
  private findersFor(entry: LockedPackage): Finder[] {
    const { finder } = this.resolving;
    const only = (index: string) =>
      new Finder({ first: [withoutCredentials(index)], pooled: () => [], findLinks: [] }, finder.pages);
    const index = this.indexOf(entry);
    const own = index && !isDefaultIndex(index) ? only(index) : finder;
    const others = this.lock.foreign?.indexes;
    return others && this.hasHashes(entry) ? [own, ...others.map(only), finder] : [own];
  }

  /** The entry's files that an index lists, with their addresses there. */
  private async listed(entry: LockedPackage): Promise<Files | undefined> {
    for (const finder of this.findersFor(entry)) {
      const search = async () => {
        const versions = await finder.versions(entry.name);
        const release = versions.find(({ version }) => isSameVersion(version.text, entry.version ?? ""));
        const files = lockedAmong(entry, release?.files() ?? []);
        return files.length > 0 ? releaseFiles(files) : undefined;
      };
      // A cached page may be older than the lock.
      const found = (await search()) ?? (finder.distrustCache() ? await search() : undefined);
      if (found) return found;
    }
    return undefined;
  }

  private notListed(entry: LockedPackage): PyError {
    const { file, foreign } = this.lock;
    const where = this.findersFor(entry)[0]?.describe();
    return this.resolving.settings.offline
      ? new PyError(`${file}: ${labelOf(entry)} is not in the cache`, "connect once, and do not pass --offline")
      : new PyError(
          `${file}: none of the locked files of ${labelOf(entry)} is on ${where}`,
          `it was removed or replaced there, or the lock was made against another index; to lock again: ${foreign?.command}`,
        );
  }
}

/** A file that the lock names keeps the lock's hash, so a changed one fails as a mismatch. A later upload is left out. */
function lockedAmong({ wheels, sdist, hashes = [] }: LockedPackage, files: IndexFile[]): LockedFile[] {
  const named = new Map([...wheels, ...(sdist ? [sdist] : [])].map((file) => [file.name, file]));
  const agrees = (file: IndexFile) => {
    const kinds = hashes.map((hash) => hash.split(":", 1)[0]);
    const comparable = file.hashes.filter((hash) => kinds.includes(hash.split(":", 1)[0]));
    return comparable.length === 0 || comparable.some((hash) => hashes.includes(hash));
  };
  return files.flatMap((file) => {
    const place = { url: file.url, path: undefined, subdirectory: undefined };
    const locked = named.get(file.filename);
    if (named.size > 0) return locked ? { ...locked, ...place } : [];
    return agrees(file) ? lockedFile(file.filename, [...file.hashes], place, file.size) : [];
  });
}

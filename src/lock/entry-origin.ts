// Where a lock's entry is fetched from: the place that it names, or its file on an index.
import { dirname, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { PyError } from "../base/error";
import { within } from "../base/within";
import { isInstalledFrom } from "../distributions/installed-file";
import type { Origin } from "../distributions/origin";
import type { Installed } from "../environment/installed";
import { sha256Of } from "../index/download";
import { isDefaultIndex } from "../index/public-index";
import type { IndexFile } from "../index/simple-api";
import { askToBuild, buildHint, mayBuild } from "../requirements/build-permission";
import { covers } from "../requirements/settings";
import { bestWheel, requireCompatible } from "../resolution/file-selection";
import { otherPythonsOf, pythonHint } from "../resolution/other-pythons";
import type { ResolveContext } from "../resolution/resolve-context";
import { formatLocation, withCredentialsFrom, withoutCredentials } from "../standards/direct-url";
import { wheelTags } from "../standards/filename";
import type { LockedFile, LockedPackage, Place, Pylock } from "../standards/pylock";
import type { Requirement } from "../standards/requirement";
import { parseVersion } from "../standards/version";
import { intactWheel } from "../store/wheels";
import { once } from "../system/memo";
import { isDirect } from "./coverage";
import { releaseFiles } from "./formats/common";
import { localCopy } from "./local-copies";
import { isOnIndex } from "./places";
import { recordOf } from "./record";
import { type Files, filesOf, hasHashes, isForPython3, isPinned, lockedAmong } from "./release-files";

type ListedFiles = Files & { index: string | undefined };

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
  private readonly announced = new Set<string>();

  /** `declared` has the project's requirements and constraints: their URLs have the secrets that no lock stores. */
  constructor(
    private readonly resolving: ResolveContext,
    private readonly lock: Pylock,
    private readonly declared: Requirement[],
  ) {
    const { credentials } = resolving.distributions.fetching.client;
    for (const index of [...lock.indexes, ...declared.flatMap((each) => each.index ?? [])]) credentials.addIndex(index);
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

  /** Nothing if what is `installed` under its name is one of its files, unless that file is at hand without a request. */
  async of(entry: LockedPackage, installed: Installed | undefined): Promise<Origin | undefined> {
    const direct = this.direct(entry);
    if (direct) {
      within(this.lock.file, () => requireCompatible(this.resolving.machine, direct));
      const copy = entry.archive && (await localCopy(this.resolving, entry, ({ wheels, sdist }) => wheels[0] ?? sdist));
      return copy ? { ...direct, copy: copy.url } : direct;
    }
    if (!isPinned(entry))
      throw new PyError(
        `${this.lock.file} has no version of ${entry.name}, which this machine needs`,
        "it was locked on a machine that does not; lock it again here, or leave out --frozen",
      );
    const wheel = this.wheelOf(entry, entry);
    const needsPage = this.needsPage(entry);
    const isFrom = (files: Origin[]) =>
      !!installed && isInstalledFrom(this.resolving.distributions.fetching, installed, entry.version ?? "", files);
    if (wheel && !needsPage && isFrom([this.ofFile(wheel)])) return this.ofFile(wheel);
    if (installed && isFrom(this.acceptable(entry, wheel))) return undefined;
    const copy = await localCopy(this.resolving, entry, (files) => this.copyAmong(entry, files, wheel));
    if (copy) return this.ofListed(entry, copy);
    if (!needsPage) return this.ofFile(this.choose(entry, entry));
    if (wheel && this.isStored(wheel)) return { ...this.ofFile(wheel), url: wheel.url ?? `cache:${wheel.name}` };
    const listed = await this.listed(entry);
    if (listed && !(wheel?.url && !this.wheelOf(entry, listed))) {
      if (this.isMirrored(entry)) this.announce(listed.index ?? this.mirror());
      return this.ofListed(entry, this.choose(entry, listed));
    }
    if (!(entry.wheels[0] ?? entry.sdist)?.url) throw this.notListed(entry);
    this.resolving.context.ui.warn(
      `${this.mirror()} does not have ${labelOf(entry)}, so it comes from where the lock says`,
    );
    return this.ofFile(this.choose(entry, entry));
  }

  /** The files that may stay once they are installed: any that this machine can use, but no earlier build of `best`. */
  private acceptable(entry: LockedPackage, best: LockedFile | undefined): Origin[] {
    if (filesOf(entry).length === 0) return [{ url: "", hashes: [], allowed: entry.hashes }];
    const isUsable = (file: LockedFile) => {
      const tags = wheelTags(file.name);
      if (tags === undefined || file === best) return true;
      return tags !== wheelTags(best?.name ?? "") && this.resolving.machine.ranking(tags) !== undefined;
    };
    const place = this.needsPage(entry) ? { url: "" } : {};
    return filesOf(entry)
      .filter(isUsable)
      .map((file) => ({ ...this.ofFile(file), ...place }));
  }

  /** A copy of the source serves only where the lock has no wheel to download instead, or nothing can be downloaded. */
  private copyAmong(entry: LockedPackage, copies: Files, locked: LockedFile | undefined): LockedFile | undefined {
    const mayHaveWheel = !!locked || (entry.hashes?.length ?? 0) > 1;
    const takesSource =
      !!copies.sdist && (!mayHaveWheel || (this.resolving.settings.offline && !(locked && this.isStored(locked))));
    return takesSource ? this.choose(entry, copies) : this.wheelOf(entry, copies);
  }

  /** Whether the release has wheels, but none for this machine, and may not be built instead. */
  async lacksWheel(entry: LockedPackage): Promise<boolean> {
    const mayHaveSeveral = !isDirect(entry) && (entry.hashes?.length ?? 0) > 2;
    const files = (mayHaveSeveral && (await this.listed(entry))) || entry;
    const isBuilt = !!files.sdist && mayBuild(this.resolving.settings, entry.name);
    return files.wheels.some(isForPython3) && !this.wheelOf(entry, files) && !isBuilt;
  }

  /** Whether the lock is permission to build the entry. Where it names no files, the index tells if there are wheels. */
  async allowsBuilding(entry: LockedPackage): Promise<boolean> {
    // A release has at most a .tar.gz and a .zip, so further hashes are those of wheels.
    const mayBeSource = !isDirect(entry) && [1, 2].includes(entry.hashes?.length ?? 0);
    return this.allowsSourceBuild(entry, (mayBeSource && (await this.listed(entry))) || entry);
  }

  /** Another tool's lock, hashed and committed, is permission to build a release without any wheel. Ours inherits that. */
  private allowsSourceBuild(entry: LockedPackage, { wheels, sdist }: Files): boolean {
    const isHashed = !!sdist && (sdist.hashes.length > 0 || !!entry.hashes?.length) && hasHashes(entry);
    const hasWheels = [...wheels, ...entry.wheels].some(isForPython3);
    const isGiven = this.lock.traits.permitsBuilds || recordOf(this.lock).allowSource.includes(entry.name);
    return isGiven && isHashed && !hasWheels && !covers(this.resolving.settings.onlyBinary, entry.name);
  }

  private announce(index: string): void {
    if (isDefaultIndex(index) || this.announced.has(index)) return;
    this.announced.add(index);
    this.resolving.context.ui.note(
      `${this.lock.file} was made against the default index; taking the same files from ${index}`,
    );
  }

  private isMirrored(entry: LockedPackage): boolean {
    const { unnamedIndex } = this.lock.traits;
    const { indexUrl, extraIndexUrls } = this.resolving.settings;
    if (this.mirror() === "") return false;
    if (entry.index !== undefined) return isDefaultIndex(entry.index);
    if (unnamedIndex !== "project") return unnamedIndex === "default";
    return !indexUrl && extraIndexUrls.length === 0 && !this.declaredIndex(entry);
  }

  private needsPage(entry: LockedPackage): boolean {
    const { url, path } = entry.wheels[0] ?? entry.sdist ?? {};
    return path === undefined && (url === undefined ? this.lock.traits.omitsAddresses : this.isMirrored(entry));
  }

  private address({ path, url = "" }: Place): string {
    const local = path === undefined ? undefined : resolve(dirname(this.lock.file), path);
    if (local && (!url || this.resolving.context.host.stat(local).kind !== "absent")) return pathToFileURL(local).href;
    return URL.canParse(url) ? url : new URL(url, pathToFileURL(this.lock.file)).href;
  }

  private ofFile(file: LockedFile): Origin {
    const { name: filename, hashes, path, size } = file;
    const origin = { url: this.address(file), filename, hashes };
    if (path === undefined || hashes.length === 0) return { ...origin, size };
    const { createdBy, traits } = this.lock;
    const cure = traits.command ? `run: ${traits.command}` : `update the lock with ${createdBy || "its tool"}`;
    return { ...origin, mismatchHint: `nothing was installed; if you changed the file on purpose, ${cure}` };
  }

  private ofListed({ hashes }: LockedPackage, file: LockedFile): Origin {
    return { ...this.ofFile(file), ...(hashes?.length && { allowed: hashes }) };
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
    if (
      sdist &&
      (mayBuild(settings, name) || this.allowsSourceBuild(entry, files) || askToBuild(context.ui, settings, name))
    )
      return sdist;
    throw new PyError(
      `${this.lock.file}: ${labelOf(entry)} has no wheel for ${machine.label}${sdist ? ", only source" : ""}`,
      [
        ...pythonHint(
          name,
          otherPythonsOf(
            machine,
            files.wheels.map((each) => each.name),
          ),
        ),
        sdist ? buildHint(name) : "another version may have one, if you lock again",
      ].join("; or, "),
    );
  }

  /** The index that the entry is tied to; nothing if it is looked for in the usual places. */
  indexOf(entry: LockedPackage): string | undefined {
    const index = this.declaredIndex(entry) ?? entry.index;
    return index && !isDefaultIndex(index) ? withoutCredentials(index) : undefined;
  }

  /** A file to read the release's metadata from. It need not be one that could be installed here. */
  async anyFile(entry: LockedPackage): Promise<IndexFile | undefined> {
    const files = this.needsPage(entry) ? await this.listed(entry) : entry;
    const file = files && (this.wheelOf(entry, files) ?? files.wheels[0] ?? files.sdist);
    return file && { url: this.address(file), filename: file.name, hashes: file.hashes, size: file.size };
  }

  /** The index that the project ties the name to. Where the lock says that its tool ignored the tie, there is none. */
  private declaredIndex(entry: LockedPackage): string | undefined {
    const { pip } = this.resolving.distributions.fetching.client;
    const isPublic = (index: string) =>
      isDefaultIndex(index) || index === withoutCredentials(pip.text("index-url", "pypi-url"));
    const fits = (index: string) =>
      entry.index === undefined
        ? this.lock.traits.unnamedIndex !== "default" || isPublic(index) || index.startsWith("file:")
        : isOnIndex(entry, index, "");
    return this.declared.find(({ name, index }) => name === entry.name && index && fits(index))?.index;
  }

  /** Where the lock does not say which of the project's indexes had a file, its hash tells. */
  private indexesFor(entry: LockedPackage): (string | undefined)[] {
    const { indexes, traits } = this.lock;
    const own = this.indexOf(entry);
    const isTied = !!this.declaredIndex(entry) || (!!own && !traits.isIndexHint);
    if (isTied || !hasHashes(entry)) return [own];
    const { first, pooled } = this.resolving.finder.locations;
    const declared = traits.unnamedIndex === "project" ? this.declared.flatMap(({ index }) => index ?? []) : [];
    const others = [...indexes, ...declared, ...first, ...(first.length > 0 ? pooled() : [])];
    return [...new Set([own, ...others.map(withoutCredentials), undefined])];
  }

  /** The entry's files that an index lists, with their addresses there. */
  private async listed(entry: LockedPackage): Promise<ListedFiles | undefined> {
    const { finder } = this.resolving;
    const version = parseVersion(entry.version ?? "");
    const search = async () => {
      for (const index of this.indexesFor(entry)) {
        const versions = await finder.versions(entry.name, index);
        const release = version && versions.find(version);
        const files = lockedAmong(entry, release?.files() ?? []);
        if (files.length > 0) return { ...releaseFiles(files), index: release?.index };
      }
      return undefined;
    };
    const found = await search();
    if (found) return found;
    // A cached page may be older than the lock.
    finder.distrustCache();
    return search();
  }

  private notListed(entry: LockedPackage): PyError {
    const { file, traits } = this.lock;
    const where = this.indexOf(entry) ?? this.resolving.finder.describe();
    return this.resolving.settings.offline
      ? new PyError(`${file}: ${labelOf(entry)} is not in the cache`, "connect once, and do not pass --offline")
      : new PyError(
          `${file}: none of the locked files of ${labelOf(entry)} is on ${where}`,
          `it was removed or replaced there, or the lock was made against another index; to lock again: ${traits.command}`,
        );
  }
}

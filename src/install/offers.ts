// What the resolver chooses from: an index's releases, the installed ones, direct URLs, and the project itself.
import { PyError } from "../base/error";
import type { Installed } from "../environment/installed";
import type { FoundVersion } from "../index/finder";
import { HttpError, Unreachable } from "../index/http";
import type { IndexFile } from "../index/simple-api";
import type { Obstacle, Release, Source } from "../resolver/source";
import { type CoreMetadata, parseCoreMetadata } from "../standards/core-metadata";
import type { Name } from "../standards/name";
import type { Requirement } from "../standards/requirement";
import { compareVersions, type Version } from "../standards/version";
import { memo, once } from "../system/memo";
import { attempt } from "../system/node-host";
import { isWheel } from "./fetch";
import { metadataOfDirect, metadataOfFile } from "./metadata";
import { type Origin, originOf } from "./origin";
import type { Session } from "./session";

export interface Offer extends Release {
  /** None for an installed release, or a project that is not to be installed. */
  readonly origin: Origin | undefined;
  /** For an index's release: the file that was picked, and all that there are. */
  readonly file?: IndexFile | undefined;
  readonly found?: FoundVersion;
  readonly metadata?: CoreMetadata;
}

/** What a machine, or a lock file's target, makes of releases. */
export interface Taste {
  /** The best of a release's files, or why none will do. */
  pick(name: Name, found: FoundVersion): IndexFile | Obstacle;
  /** Why a Requires-Python rules a release out, if it does. */
  python(range: string): Obstacle | undefined;
  /** The file to read a release's metadata from, if not the picked one. */
  representative?(name: Name, version: Version, picked: IndexFile): IndexFile;
}

export interface Stock {
  /** Releases that need no index: the project's own. */
  local: Offer[];
  installed: ReadonlyMap<Name, Installed>;
  /** Whether the installed package is what this direct origin would give. */
  isCurrent(installed: Installed, origin: Origin): boolean;
  /** Offer nothing from an index. */
  installedOnly: boolean;
  /** Offer only these versions, which makes a resolution that needs no others very quick. */
  only?: ReadonlyMap<Name, readonly Version[]> | undefined;
}

export function localOffer(metadata: CoreMetadata, origin: Origin | undefined): Offer {
  return { name: metadata.name, version: metadata.version, yanked: undefined, obstacle: undefined, origin, metadata };
}

/** Of a package's hundreds of releases few are looked at, so the files are weighed only when asked. */
class IndexOffer implements Offer {
  readonly version: Version;
  private readonly picked: () => IndexFile | Obstacle;

  constructor(
    readonly name: Name,
    readonly found: FoundVersion,
    taste: Taste,
  ) {
    this.version = found.version;
    this.picked = once(() => taste.pick(name, found));
  }

  get file(): IndexFile | undefined {
    const picked = this.picked();
    return "url" in picked ? picked : undefined;
  }

  get origin(): Origin | undefined {
    return this.file;
  }

  get obstacle(): Obstacle | undefined {
    const picked = this.picked();
    return "url" in picked ? undefined : picked;
  }

  get yanked(): string | undefined {
    return this.file?.yanked;
  }
}

export class Offers implements Source<Offer> {
  private readonly lists = new Map<Name, Promise<Offer[]>>();
  private readonly read = new Map<Offer, Promise<CoreMetadata | Obstacle>>();

  constructor(
    private readonly session: Session,
    private readonly taste: Taste,
    private readonly stock: Stock,
  ) {}

  releases(name: Name): Promise<Offer[]> {
    return memo(this.lists, name, async () => {
      const local = this.stock.local.filter((offer) => offer.name === name);
      if (local.length > 0) return local;
      const installed = this.installedOffer(name, undefined);
      const found = this.stock.installedOnly ? [] : await this.session.finder.versions(name);
      const only = this.stock.only && (this.stock.only.get(name) ?? []).map(({ text }) => text);
      const offers: Offer[] = found
        .filter(({ version }) => !only || only.includes(version.text))
        .map((each) => new IndexOffer(name, each, this.taste));
      if (!installed) return offers;
      const order = (offer: Offer) => compareVersions(offer.version, installed.version);
      return [...offers.filter((offer) => order(offer) < 0), installed, ...offers.filter((offer) => order(offer) > 0)];
    });
  }

  async direct(requirement: Requirement): Promise<Offer> {
    const { name } = requirement;
    const origin = originOf(requirement);
    const installed = this.stock.installed.get(name);
    const known =
      this.stock.local.find((offer) => offer.name === name) ??
      (installed && this.stock.isCurrent(installed, origin) && this.installedOffer(name, origin));
    if (known) return known;
    const metadata = await metadataOfDirect(this.session, origin, name);
    if (metadata.name !== name) throw new PyError(`${origin.url} is the package ${metadata.name}, not ${name}`);
    return localOffer(metadata, origin);
  }

  metadata(offer: Offer): Promise<CoreMetadata | Obstacle> {
    return memo(this.read, offer, async () => {
      const metadata = offer.metadata ?? (await this.readFromIndex(offer));
      return ("requires" in metadata && this.taste.python(metadata.requiresPython)) || metadata;
    });
  }

  canPrefetch({ file }: Offer, likely: boolean): boolean {
    return (
      !file || (isWheel(file) && (likely || file.metadata !== undefined || !this.session.client.lacksRanges(file.url)))
    );
  }

  whyMissing(): Obstacle {
    const places = this.stock.installedOnly ? "the environment" : this.session.finder.describe();
    if (this.session.settings.offline) return { text: "is not in the cache", hint: "run once without --offline" };
    if (places === "")
      return { text: "cannot be found, since no index is in use", hint: "name one with --index or --find-links" };
    return {
      text: `was not found in ${places}`,
      hint: "check the spelling; the name to install can differ from the name to import",
    };
  }

  private installedOffer(name: Name, origin: Origin | undefined): Offer | undefined {
    const installed = this.stock.installed.get(name);
    return installed && attempt(() => localOffer(parseCoreMetadata(installed.metadata), origin), undefined);
  }

  /** A release with bad metadata is passed over, as in pip. A failure of the index, or of a build, is not. */
  private async readFromIndex({ name, version, file }: Offer): Promise<CoreMetadata | Obstacle> {
    const picked = file as IndexFile;
    const source = this.taste.representative?.(name, version, picked) ?? picked;
    let text: string | undefined;
    try {
      text = await metadataOfFile(this.session, name, source);
      const metadata = memo(this.session.parsed, text, () => parseCoreMetadata(text as string));
      const isSame =
        metadata.name === name && compareVersions({ ...metadata.version, local: version.local }, version) === 0;
      if (!isSame) throw new PyError(`it calls itself ${metadata.name} ${metadata.version.text}`);
      return metadata;
    } catch (error) {
      const isOfTheFile =
        text !== undefined || (isWheel(source) && /not a valid zip|\.dist-info folder/.test(String(error)));
      if (!(error instanceof PyError) || error instanceof Unreachable || error instanceof HttpError || !isOfTheFile)
        throw error;
      const reason = error.message.split("\n", 2).join(":").replace(/\s+/g, " ");
      return { text: `has unusable metadata (${reason})`, isFault: true };
    }
  }
}

import { compareVersions, isPreRelease, type Version } from "./version";

export interface Release {
  readonly version: Version;
}

/** Bit n is set if the nth item passes the test. */
export function bitsWhere<T>(items: readonly T[], test: (item: T) => boolean): bigint {
  return BigInt(`0b0${items.reduceRight((bits, item) => bits + (test(item) ? "1" : "0"), "")}`);
}

/** A package's releases, oldest first. A resolution looks at a few out of hundreds, so each is made when it is asked for. */
export class Releases<T extends Release> {
  private readonly made = new Map<number, T>();

  constructor(
    readonly length: number,
    /** Bit n is set if the nth is a pre-release. */
    readonly preReleases: bigint,
    readonly versionAt: (index: number) => Version,
    private readonly make: (index: number) => T,
  ) {}

  /** The releases must be in order. */
  static of<T extends Release>(releases: readonly T[]): Releases<T> {
    const at = (index: number) => releases[index] as T;
    const preReleases = bitsWhere(releases, ({ version }) => isPreRelease(version));
    return new Releases(releases.length, preReleases, (index) => at(index).version, at);
  }

  at(index: number): T {
    let release = this.made.get(index);
    if (!release) {
      release = this.make(index);
      this.made.set(index, release);
    }
    return release;
  }

  all(): T[] {
    return Array.from({ length: this.length }, (_, index) => this.at(index));
  }

  /** `change` must keep the version. */
  map<U extends Release>(change: (release: T) => U): Releases<U> {
    return new Releases(this.length, this.preReleases, this.versionAt, (index) => change(this.at(index)));
  }

  /** The index from which on the test holds; `length` if it never does. It must not fail after it has held. */
  firstWhere(test: (version: Version) => boolean): number {
    let low = 0;
    let high = this.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (test(this.versionAt(middle))) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  find(version: Version): T | undefined {
    const index = this.firstWhere((each) => compareVersions(each, version) >= 0);
    return index < this.length && compareVersions(this.versionAt(index), version) === 0 ? this.at(index) : undefined;
  }

  /** With one more release, which takes the place of any that has its version. */
  with(release: T): Releases<T> {
    const { version } = release;
    const place = this.firstWhere((each) => compareVersions(each, version) >= 0);
    const rest = this.firstWhere((each) => compareVersions(each, version) > 0);
    const own = (index: number) => (index < place ? index : index - place - 1 + rest);
    const fromPlace = ((this.preReleases >> BigInt(rest)) << 1n) | BigInt(isPreRelease(version));
    return new Releases(
      this.length - rest + place + 1,
      (fromPlace << BigInt(place)) | BigInt.asUintN(place, this.preReleases),
      (index) => (index === place ? version : this.versionAt(own(index))),
      (index) => (index === place ? release : this.at(own(index))),
    );
  }
}

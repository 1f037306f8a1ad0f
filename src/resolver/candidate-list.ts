import { allows, formatSpecifier, type Specifier } from "../standards/specifier";
import { compareVersions, isPreRelease, type Version } from "../standards/version";
import type { Candidate } from "./provider";
import { only, type ReleaseSet } from "./solver";

/** One package's releases, with the sets and the order of preference that the solver works from. */
export class CandidateList<C extends Candidate> {
  /** Indexes of releases, the most wanted first. */
  readonly order: number[];
  readonly stable: ReleaseSet;
  readonly preferred: ReleaseSet;
  private readonly matches = new Map<string, ReleaseSet>();

  constructor(
    readonly releases: C[],
    preferences: readonly Version[],
    wantsPreReleases: boolean,
  ) {
    const isStable = (candidate: C) => wantsPreReleases || !isPreRelease(candidate.version);
    const isPreferred = (candidate: C) =>
      preferences.some((version) => compareVersions(version, candidate.version) === 0);
    const tiers = releases.map((candidate) => (isPreferred(candidate) ? 0 : isStable(candidate) ? 1 : 2));
    this.order = [...releases.keys()].sort((a, b) => (tiers[a] ?? 0) - (tiers[b] ?? 0) || b - a);
    this.stable = this.where(isStable);
    this.preferred = preferences.length > 0 ? this.where(isPreferred) : 0n;
  }

  at(index: number): C {
    return this.releases[index] as C;
  }

  where(test: (candidate: C) => boolean): ReleaseSet {
    let set = 0n;
    for (let start = 0; start < this.releases.length; start += 30) {
      let word = 0;
      for (let bit = 0; bit < 30 && start + bit < this.releases.length; bit++)
        if (test(this.at(start + bit))) word |= 1 << bit;
      if (word) set |= BigInt(word) << BigInt(start);
    }
    return set;
  }

  matching(specifier: Specifier): ReleaseSet {
    let set = only(this.releases.length) - 1n;
    // Clause by clause, since thousands of boto3 releases differ only in their lower bound on botocore.
    for (const clause of specifier) {
      const single = [clause];
      const text = formatSpecifier(single);
      const found = this.matches.get(text) ?? this.where((candidate) => allows(single, candidate.version));
      this.matches.set(text, found);
      set &= found;
    }
    return set;
  }

  /** The set's indexes, the most wanted first. */
  *within(set: ReleaseSet): Generator<number, undefined> {
    const bits = set.toString(2);
    for (const index of this.order) if (bits[bits.length - 1 - index] === "1") yield index;
  }
}

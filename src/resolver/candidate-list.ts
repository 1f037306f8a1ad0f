import { allows, type Clause, type Specifier } from "../standards/specifier";
import { compareRelease, compareVersions, isPreRelease, type Version } from "../standards/version";
import type { Candidate } from "./provider";
import { only, type ReleaseSet } from "./solver";

/** What is the same in every search over the same candidates, as in the forks of a lock. */
const clauseMatches = new WeakMap<Candidate[], Map<string, ReleaseSet>>();

/** Candidates that are equally welcome, but for their versions. */
interface Tier {
  set: ReleaseSet;
  oldestFirst: boolean;
}

/** Whether one release of a package is wanted more than another, where both are stable and neither is to be kept. */
export function isWantedMore(a: Candidate, b: Candidate, wantsOldest: boolean): boolean {
  if (!wantsOldest && !a.isLate !== !b.isLate) return !a.isLate;
  return compareVersions(a.version, b.version) * (wantsOldest || a.isLate ? -1 : 1) > 0;
}

/** The indexes after this one, or with `downward` those before it. */
function past(index: number, downward: boolean): ReleaseSet {
  return downward ? only(index) - 1n : -only(index + 1);
}

/** One package's candidates, oldest first, with the sets and the order of preference that the solver works from. */
export class CandidateList<C extends Candidate> {
  readonly stable: ReleaseSet;
  readonly preferred: ReleaseSet;
  private readonly late: ReleaseSet;
  /** The versions to keep, the stable ones, and the rest; then the stable ones and the rest of those that are late. */
  private readonly tiers: Tier[];
  private readonly matches: Map<string, ReleaseSet>;

  constructor(
    readonly releases: C[],
    preferences: readonly Version[],
    wantsPreReleases: boolean,
    /** Which of the candidates each URL or index has, for a package that is tied to any. */
    private readonly bySource: ReadonlyMap<string, C[]> = new Map(),
    readonly wantsOldest = false,
  ) {
    this.matches = clauseMatches.get(releases) ?? new Map();
    clauseMatches.set(releases, this.matches);
    const all = this.matching([]);
    this.stable = wantsPreReleases
      ? all
      : this.remembered("stable", () => this.where(({ version }) => !isPreRelease(version)));
    this.preferred = preferences.reduce(
      (set, version) => set | this.near(version, (candidate) => compareVersions(version, candidate.version) === 0),
      0n,
    );
    this.late = wantsOldest ? 0n : this.remembered("late", () => this.where(({ isLate }) => !!isLate));
    const stableFirst = (set: ReleaseSet, oldestFirst: boolean): Tier[] => [
      { set: set & this.stable & ~this.preferred, oldestFirst },
      { set: set & ~this.stable & ~this.preferred, oldestFirst },
    ];
    this.tiers = [
      { set: this.preferred, oldestFirst: wantsOldest },
      ...stableFirst(all & ~this.late, wantsOldest),
      ...stableFirst(this.late, true),
    ].filter(({ set }) => set !== 0n);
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
    for (const clause of specifier)
      set &= this.remembered(clause.operator + clause.operand, () => this.allowedBy(clause));
    return set;
  }

  /** The candidates that a URL or index has; all of them for "". */
  from(source: string): ReleaseSet {
    const own = this.bySource.get(source);
    if (!own || own === this.releases) return this.matching([]);
    const members = new Set(own);
    return this.where((candidate) => members.has(candidate));
  }

  /** The set's indexes, the most wanted first. */
  *within(set: ReleaseSet): Generator<number, undefined> {
    for (const tier of this.tiers) {
      const part = set & tier.set;
      const bits = part === 0n ? "" : part.toString(2);
      if (tier.oldestFirst)
        for (let at = bits.lastIndexOf("1"); at >= 0; at = at > 0 ? bits.lastIndexOf("1", at - 1) : -1)
          yield bits.length - 1 - at;
      else for (let at = bits.indexOf("1"); at >= 0; at = bits.indexOf("1", at + 1)) yield bits.length - 1 - at;
    }
  }

  /** The candidates that are wanted more than this one. */
  before(index: number): ReleaseSet {
    let better = 0n;
    for (const { set, oldestFirst } of this.tiers) {
      if (set & only(index)) return better | (set & past(index, oldestFirst));
      better |= set;
    }
    return better;
  }

  /** The candidates that `isWantedMore` puts before this one. */
  beyond(index: number): ReleaseSet {
    return this.late & only(index) ? ~this.late | past(index, true) : ~this.late & past(index, this.wantsOldest);
  }

  private remembered(key: string, find: () => ReleaseSet): ReleaseSet {
    const set = this.matches.get(key) ?? find();
    this.matches.set(key, set);
    return set;
  }

  /** A plain comparison has one answer for all lower release numbers and one for all higher, so few need a look. */
  private allowedBy(clause: Clause): ReleaseSet {
    const { operator, version, wildcard } = clause;
    const test = (candidate: C) => allows([clause], candidate.version);
    if (!version || wildcard || operator === "~=" || operator === "===") return this.where(test);
    const [from, to] = this.span(version);
    const lower = from > 0 && test(this.at(0)) ? only(from) - 1n : 0n;
    const higher = to < this.releases.length && test(this.at(to)) ? this.matching([]) & -only(to) : 0n;
    return lower | this.near(version, test) | higher;
  }

  /** Those that pass the test, among the candidates with the version's release numbers. */
  private near(version: Version, test: (candidate: C) => boolean): ReleaseSet {
    const [from, to] = this.span(version);
    let set = 0n;
    for (let index = from; index < to; index++) if (test(this.at(index))) set |= only(index);
    return set;
  }

  private span(version: Version): [from: number, to: number] {
    const firstAbove = (order: number) => {
      let [low, high] = [0, this.releases.length];
      while (low < high) {
        const middle = (low + high) >> 1;
        if (compareRelease(this.at(middle).version, version) > order) high = middle;
        else low = middle + 1;
      }
      return low;
    };
    return [firstAbove(-1), firstAbove(0)];
  }
}

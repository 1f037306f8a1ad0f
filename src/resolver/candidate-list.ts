import { bitsWhere, type Releases } from "../standards/releases";
import { allows, type Clause, type Specifier } from "../standards/specifier";
import { compareRelease, compareVersions, type Version } from "../standards/version";
import type { Candidate } from "./provider";
import { only, type ReleaseSet } from "./solver";
import type { Sourced } from "./sources";

/** What is the same in every search over the same candidates, as in the forks of a lock. */
const clauseMatches = new WeakMap<object, Map<string, ReleaseSet>>();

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

export interface Wishes {
  /** The versions to keep. */
  preferences: readonly Version[];
  wantsPreReleases: boolean;
  wantsOldest: boolean;
  /** Late candidates come last. */
  isDated: boolean;
}

/** One package's candidates, oldest first, with the sets and the order of preference that the solver works from. */
export class CandidateList<C extends Candidate> {
  readonly releases: Releases<C>;
  readonly wantsOldest: boolean;
  readonly all: ReleaseSet;
  readonly stable: ReleaseSet;
  readonly preferred: ReleaseSet;
  private readonly late: ReleaseSet;
  /** Which of the candidates each URL or index has, for a package that is tied to any. */
  private readonly bySource: Sourced<C>["bySource"];
  /** The versions to keep, the stable ones, and the rest; then the stable ones and the rest of those that are late. */
  private readonly tiers: Tier[];
  private readonly matches: Map<string, ReleaseSet>;

  constructor(
    { all: releases, bySource }: Sourced<C>,
    { preferences, wantsPreReleases, wantsOldest, isDated }: Wishes,
  ) {
    this.releases = releases;
    this.bySource = bySource;
    this.wantsOldest = wantsOldest;
    this.matches = clauseMatches.get(releases) ?? new Map();
    clauseMatches.set(releases, this.matches);
    const all = only(releases.length) - 1n;
    this.all = all;
    this.stable = wantsPreReleases ? all : all & ~releases.preReleases;
    this.preferred = preferences.reduce(
      (set, version) => set | this.near(version, (each) => compareVersions(version, each) === 0),
      0n,
    );
    this.late = isDated && !wantsOldest ? this.remembered("late", () => this.where(({ isLate }) => !!isLate)) : 0n;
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
    return this.releases.at(index);
  }

  where(test: (candidate: C) => boolean): ReleaseSet {
    return bitsWhere(this.releases.all(), test);
  }

  matching(specifier: Specifier): ReleaseSet {
    let set = this.all;
    // Clause by clause, since thousands of boto3 releases differ only in their lower bound on botocore.
    for (const clause of specifier)
      set &= this.remembered(clause.operator + clause.operand, () => this.allowedBy(clause));
    return set;
  }

  /** The candidates that a URL or index has; all of them for "". */
  from(source: string): ReleaseSet {
    const own = this.bySource.get(source);
    if (!own || own === this.releases) return this.all;
    const members = new Set(own.all());
    return this.where((candidate) => members.has(candidate));
  }

  /** The index of the set's most wanted candidate; -1 if it is empty. */
  best(set: ReleaseSet): number {
    for (const tier of this.tiers) {
      const part = set & tier.set;
      if (part !== 0n) return highestBit(tier.oldestFirst ? part & -part : part);
    }
    return -1;
  }

  /** The set's indexes, the most wanted first. */
  *within(set: ReleaseSet): Generator<number, undefined> {
    for (let left = set, index = this.best(left); index >= 0; index = this.best(left)) {
      yield index;
      left &= ~only(index);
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

  /** A comparison has one answer for all lower release numbers and one for all higher, so few need a look. */
  private allowedBy(clause: Clause): ReleaseSet {
    const { operator, version, wildcard } = clause;
    const test = (each: Version) => allows([clause], each);
    if (!version || operator === "===") return this.where((candidate) => test(candidate.version));
    const prefix = (length: number) => between(...this.span(version, length));
    if (wildcard) return operator === "==" ? prefix(version.release.length) : this.all ^ prefix(version.release.length);
    const [from, to] = this.span(version);
    const lower = /^[<!]/.test(operator) ? between(0, from) : 0n;
    const higher = /^[>!~]/.test(operator) ? between(to, this.releases.length) : 0n;
    const allowed = lower | this.passing(from, to, test) | higher;
    return operator === "~=" ? allowed & prefix(version.release.length - 1) : allowed;
  }

  /** Those that pass the test, among the candidates with the version's release numbers. */
  private near(version: Version, test: (version: Version) => boolean): ReleaseSet {
    return this.passing(...this.span(version), test);
  }

  private passing(from: number, to: number, test: (version: Version) => boolean): ReleaseSet {
    let set = 0n;
    for (let index = from; index < to; index++) if (test(this.releases.versionAt(index))) set |= only(index);
    return set;
  }

  /** The candidates that have the version's release numbers, or the first `length` of them. */
  private span(version: Version, length?: number): [from: number, to: number] {
    const { releases } = this;
    const from = releases.firstWhere((each) => compareRelease(each, version, length) >= 0);
    let to = from;
    if (length !== undefined) to = releases.firstWhere((each) => compareRelease(each, version, length) > 0);
    else while (to < releases.length && compareRelease(releases.versionAt(to), version) === 0) to++;
    return [from, to];
  }
}

function between(from: number, to: number): ReleaseSet {
  return only(to) - only(from);
}

function highestBit(set: ReleaseSet): number {
  const digits = set.toString(16);
  return 4 * digits.length + 27 - Math.clz32(Number.parseInt(digits.charAt(0), 16));
}

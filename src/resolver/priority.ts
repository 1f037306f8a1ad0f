import type { Name } from "../standards/name";
import { nameOfKey } from "./provider";
import type { ReleaseSet, Standing } from "./solver";

/** A rank, which holds while the package has these releases left. */
interface Weight {
  rank: number;
  remaining: ReleaseSet;
}

const AFTER_KEPT = 2 ** 28;

/**
 * Which package gets its release chosen next. The earlier one gets the newer release, so the order is that in which
 * packages were first asked for, except where one was moved up because waiting cost it too much.
 */
export class Priorities {
  private readonly ranks = new Map<Name, number>();
  private readonly askedBy = new Map<Name, Name | undefined>();
  private readonly promotions = new Set<string>();
  private top = 0;
  /** By the packages' places in the solver's list. `next` looks at all of them for each choice. */
  private weights: Weight[] = [];

  notice(name: Name, by: Name | undefined): void {
    if (this.ranks.has(name)) return;
    this.ranks.set(name, this.ranks.size);
    this.askedBy.set(name, by);
  }

  /** Moves a package to the front, with those that led to it. Each `reason` works once, so that the search ends. */
  promote(name: Name, reason: string): boolean {
    if (this.promotions.has(`${name} ${reason}`)) return false;
    this.promotions.add(`${name} ${reason}`);
    for (let at: Name | undefined = name; at; at = this.askedBy.get(at)) this.ranks.set(at, --this.top);
    this.weights = [];
    return true;
  }

  /**
   * A package with one possible release goes first, then the promoted, then those that can keep their version.
   * `name[extra]` goes before `name`, which then has just one.
   */
  next(packages: readonly Standing[], canBeKept: (standing: Standing) => boolean): string | undefined {
    let best: string | undefined;
    let bestRank = Number.POSITIVE_INFINITY;
    for (let at = 0; at < packages.length; at++) {
      const standing = packages[at] as Standing;
      if (!standing.isOpen) continue;
      if (standing.isForced) return standing.key;
      let weight = this.weights[at];
      if (weight?.remaining !== standing.remaining) {
        weight = this.weigh(standing, canBeKept);
        this.weights[at] = weight;
      }
      if (weight.rank >= bestRank) continue;
      best = standing.key;
      bestRank = weight.rank;
    }
    return best;
  }

  private weigh(standing: Standing, canBeKept: (standing: Standing) => boolean): Weight {
    const { key, remaining } = standing;
    const name = nameOfKey(key);
    const own = this.ranks.get(name) ?? 0;
    return { remaining, rank: 2 * own + (own < 0 || canBeKept(standing) ? 0 : AFTER_KEPT) - (name === key ? 0 : 1) };
  }
}

import type { Name } from "../standards/name";
import { nameOfKey } from "./provider";

/**
 * Which package gets its release chosen next. The earlier one gets the newer release, so the order is that in which
 * packages were first asked for, except where one was moved up because waiting cost it too much.
 */
export class Priorities {
  private readonly ranks = new Map<Name, number>();
  private readonly askedBy = new Map<Name, Name | undefined>();
  private readonly promotions = new Set<string>();
  private top = 0;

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
    return true;
  }

  /**
   * A package with one possible release goes first, then the promoted, then those that can keep their version.
   * `name[extra]` goes before `name`, which then has just one.
   */
  next(
    keys: Iterable<string>,
    isForced: (key: string) => boolean,
    canBeKept: (key: string) => boolean,
  ): string | undefined {
    let best: string | undefined;
    let bestRank = Number.POSITIVE_INFINITY;
    for (const key of keys) {
      if (isForced(key)) return key;
      const name = nameOfKey(key);
      const own = this.ranks.get(name) ?? 0;
      const rank = own + (own < 0 || canBeKept(key) ? 0 : this.ranks.size) - (name === key ? 0 : 0.5);
      if (rank < bestRank) [best, bestRank] = [key, rank];
    }
    return best;
  }
}

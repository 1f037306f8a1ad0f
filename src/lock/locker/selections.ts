// A lock's extras and groups in its markers. Each is a bit of a `Demand`, except those that clash with others. Turning
// one of those on can change a version, so they are variables of the sets of machines instead.
import { type Comparison, comparisons, type Marker } from "../../standards/marker";
import { isPossible, overlaps } from "../../standards/marker-feasibility";
import { isSelection, markerSetWith, opaque, selectionTest, variableOf } from "../../standards/marker-lowering";
import { formatAlternatives, selectedMarker } from "../../standards/marker-printing";
import {
  allOf,
  and,
  anyOf,
  EVERYWHERE,
  type MarkerSet,
  NOWHERE,
  nodesOf,
  not,
  or,
  without,
} from "../../standards/marker-set";
import { normalizeName } from "../../standards/name";
import { memo } from "../../system/memo";
import { ALWAYS, type Demand, demandOn, narrow, sideBySide, union } from "./demand";

/** Each id is `extra:NAME` or `group:NAME`. */
export class Selections {
  /** The ids that are linked by clashes, however indirectly. */
  readonly families: string[][];
  /** The selections that have no clashing set wholly on. */
  readonly allowed: MarkerSet;
  private readonly variables = new Map<string, MarkerSet>();
  private readonly bits = new Map<string, bigint>();
  /** By the position of the bit. */
  private readonly tests: (Comparison | undefined)[] = [undefined];

  constructor(readonly conflicts: string[][]) {
    this.families = linked(conflicts);
    for (const family of this.families) for (const id of family) this.variables.set(id, opaque(testOf(id), family[0]));
    this.allowed = this.withoutClashes(conflicts);
  }

  /** For one that clashes: where it is on. */
  isOn(id: string): MarkerSet {
    return this.variables.get(id) ?? NOWHERE;
  }

  /** The demand of what is needed with this extra or group, or (for "") always. */
  demandOf(id: string): Demand {
    if (id === "" || this.variables.has(id)) return demandOn(id === "" ? EVERYWHERE : this.isOn(id));
    return demandOn(EVERYWHERE, this.bitOf(id));
  }

  /** The families whose members a set depends on. */
  familiesIn(set: MarkerSet): string[][] {
    const ids = new Set(
      nodesOf(set).map(({ variable }) => variable?.test && isSelection(variable) && idOf(variable.test)),
    );
    return this.families.filter((family) => family.some((id) => ids.has(id)));
  }

  /** The part of `allowed` that bears on the sets. */
  allowedFor(sets: MarkerSet[]): MarkerSet {
    const ids = new Set(sets.flatMap((set) => this.familiesIn(set).flat()));
    return this.withoutClashes(this.conflicts.filter(([id = ""]) => ids.has(id)));
  }

  /** The marker of a lock's entry, which need not repeat that the lock is only for `machines`; "" if it always holds. */
  format(demand: Demand, machines: MarkerSet): string {
    const sets = [...demand].flatMap(([set, bits]) => {
      const assumed = and(machines, this.allowedFor([set]));
      return { set, assumed, selections: bits & ALWAYS ? [] : this.testsOf(bits) };
    });
    return formatAlternatives(selectedMarker(sets, isPossible));
  }

  /** The reverse of `format`. */
  parse(marker: Marker | undefined): Demand {
    if (marker?.kind === "or") {
      const ids = marker.parts.map((part) => (part.kind === "compare" ? this.freeId(part) : undefined));
      const bits = ids.reduce((all, id) => (id ? all | this.bitOf(id) : all), 0n);
      const others = marker.parts.filter((_, at) => !ids[at]).map((part) => this.parse(part));
      return others.reduce(union, demandOn(EVERYWHERE, bits));
    }
    const parts = marker?.kind === "and" ? marker.parts : marker ? [marker] : [];
    const selecting = parts.find((part) => comparisons(part).some((each) => this.freeId(each)));
    const rest = markerSetWith({ kind: "and", parts: parts.filter((part) => part !== selecting) }, (comparison) => {
      const variable = this.variables.get(idOf(comparison) ?? "");
      return variable && (comparison.operator === "in" ? variable : not(variable));
    });
    if (!selecting) return demandOn(rest);
    return narrow(
      selecting.kind === "compare" ? this.demandOf(this.freeId(selecting) as string) : this.parse(selecting),
      rest,
    );
  }

  /** Whether some selection on some of the machines has the first demand but not the second. */
  exceeds(demand: Demand, other: Demand, machines: MarkerSet): boolean {
    const always = [...other].find(([, bits]) => bits & ALWAYS)?.[0] ?? NOWHERE;
    const served = and(machines, this.allowed);
    return [...sideBySide(demand, other)].some(([first, second]) =>
      overlaps(without(first, or(second, always)), served),
    );
  }

  /** The id that a comparison asks to be on, unless that one clashes. */
  private freeId(comparison: Comparison): string | undefined {
    const id = comparison.operator === "in" ? idOf(comparison) : undefined;
    return id && !this.variables.has(id) ? id : undefined;
  }

  private bitOf(id: string): bigint {
    return memo(this.bits, id, () => 1n << BigInt(this.tests.push(testOf(id)) - 1));
  }

  private testsOf(bits: bigint): Comparison[] {
    const digits = bits.toString(2);
    return this.tests.filter((_, at) => digits[digits.length - 1 - at] === "1") as Comparison[];
  }

  private withoutClashes(conflicts: string[][]): MarkerSet {
    return not(anyOf(conflicts.map((set) => allOf(set.map((id) => this.isOn(id))))));
  }
}

function testOf(id: string): Comparison {
  return selectionTest(id.slice(id.indexOf(":") + 1), id.startsWith("extra:") ? "extras" : "dependency_groups");
}

function idOf(comparison: Comparison): string | undefined {
  const among = variableOf(comparison);
  if (!("literal" in comparison.left) || (among !== "extras" && among !== "dependency_groups")) return undefined;
  return `${among === "extras" ? "extra" : "group"}:${normalizeName(comparison.left.literal)}`;
}

/** The unions of the sets that share a member, each sorted, in order. */
export function linked(sets: string[][]): string[][] {
  const unions = new Map<string, string[]>();
  for (const set of sets) {
    const joined = [...new Set(set.flatMap((id) => unions.get(id) ?? id))].sort();
    for (const id of joined) unions.set(id, joined);
  }
  return [...new Set(unions.values())].sort();
}

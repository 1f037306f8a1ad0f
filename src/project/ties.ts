// A tie says that a name comes from one path, repository or index. As a constraint it binds indirect requirements too.
import { comparisons, formatMarker, type Marker } from "../standards/marker";
import type { Name } from "../standards/name";
import type { Requirement } from "../standards/requirement";

export function isTie({ url, index }: Requirement): boolean {
  return !!(url || index);
}

/**
 * The constraints that keep each of these requirements' names at its place. A name with two places that no markers
 * tell apart, as for two extras, gets none: there each requirement ties it while it is selected.
 */
export function tiesOf(requirements: Requirement[]): Requirement[] {
  const byName = new Map<Name, Map<string, Requirement>>();
  for (const { name, url, index, editable, marker } of requirements) {
    if (name === "" || !(url || index)) continue;
    const ties = byName.get(name) ?? new Map<string, Requirement>();
    const tie = { name, extras: [], specifier: [], url, index, editable, marker: withoutExtras(marker) };
    const key = `${url ?? index} ${conditionOf(tie)}`;
    if (!ties.get(key)?.editable) byName.set(name, ties.set(key, tie));
  }
  return [...byName.values()].flatMap((found) => {
    const ties = [...found.values()];
    const clash = (a: Requirement, b: Requirement) =>
      (a.url ?? a.index) !== (b.url ?? b.index) && [conditionOf(b), ""].includes(conditionOf(a));
    return ties.some((a) => ties.some((b) => clash(a, b))) ? [] : ties;
  });
}

function conditionOf({ marker }: Requirement): string {
  return marker ? formatMarker(marker) : "";
}

export function extraMarker(extra: string): Marker {
  return { kind: "compare", left: { variable: "extra" }, operator: "==", right: { literal: extra } };
}

/** The extras that a requirement's marker names. */
export function extrasIn(marker: Marker | undefined): string[] {
  return (marker ? comparisons(marker) : []).flatMap(({ left, right }) =>
    "variable" in left && left.variable === "extra" && "literal" in right ? right.literal : [],
  );
}

/** The marker as it is when every comparison of `extra` holds. */
function withoutExtras(marker: Marker | undefined): Marker | undefined {
  if (!marker || extrasIn(marker).length === 0) return marker;
  if (marker.kind === "compare") return undefined;
  const parts = marker.parts.flatMap((part) => withoutExtras(part) ?? []);
  if (marker.kind === "or" && parts.length < marker.parts.length) return undefined;
  return parts.length > 1 ? { kind: marker.kind, parts } : parts[0];
}

/** A marker that holds on no machine. */
export const NEVER: Marker = {
  kind: "compare",
  left: { variable: "python_version" },
  operator: "<",
  right: { literal: "0" },
};

/** An override that takes a package out of every resolution. */
export function exclusionOf(name: Name): Requirement {
  return { name, extras: [], specifier: [], marker: NEVER };
}

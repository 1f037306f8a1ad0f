import { bothMarkers, comparisons, type Marker } from "../standards/marker";
import type { Requirement } from "../standards/requirement";

/** The extras that a marker names, as a marker of its own. */
function extrasOf(marker: Marker | undefined): Marker | undefined {
  const isExtra = (side: object) => "variable" in side && side.variable === "extra";
  const parts = (marker ? comparisons(marker) : []).filter(
    ({ left, operator, right }) => operator === "==" && (isExtra(left) || isExtra(right)),
  );
  return parts.length > 1 ? { kind: "or", parts } : parts[0];
}

/**
 * Puts the overrides in the place of the requirements on their packages. As in uv, only the extra that asked for the
 * package is kept: its versions, its own extras and the machines that it is for are the override's.
 */
export function applyOverrides(requirements: Requirement[], overrides: readonly Requirement[] = []): Requirement[] {
  if (overrides.length === 0) return requirements;
  return requirements.flatMap((requirement) => {
    const own = overrides.filter(({ name }) => name === requirement.name);
    const extra = extrasOf(requirement.marker);
    return own.length === 0
      ? requirement
      : own.map((override) => ({ ...override, marker: bothMarkers(override.marker, extra) }));
  });
}

import { within } from "../base/within";
import type { CoreMetadata } from "./core-metadata";
import { bothMarkers, type Marker } from "./marker";
import { normalizeName } from "./name";
import type { Requirement } from "./requirement";
import type { Table } from "./toml";
import { parseVersion, type Version } from "./version";

/** Stands in for a version that only the backend knows, where nothing depends on it. */
export const UNKNOWN_VERSION: Version = { text: "0", epoch: 0, release: [0] };

/**
 * The metadata that a `[project]` table states (PEP 621); nothing if the backend must be asked. A dynamic version
 * alone needs no asking, unless `needsVersion`.
 */
export function statedMetadata(
  pyproject: Table,
  parse: (text: string) => Requirement,
  needsVersion: boolean,
): CoreMetadata | undefined {
  if (!pyproject.has("project")) return undefined;
  const project = pyproject.table("project");
  const dynamic = project.strings("dynamic");
  const needed = ["dependencies", "optional-dependencies", ...(needsVersion ? ["version"] : [])];
  if (needed.some((field) => dynamic.includes(field))) return undefined;
  const read = (table: Table, key: string, place: string) =>
    within(`${pyproject.file}: ${place}`, () => table.strings(key).map(parse));
  const requires = read(project, "dependencies", "dependencies");
  const optional = project.table("optional-dependencies");
  for (const extra of optional.keys()) {
    const condition: Marker = {
      kind: "compare",
      left: { variable: "extra" },
      operator: "==",
      right: { literal: extra },
    };
    for (const requirement of read(optional, extra, `the extra "${extra}"`)) {
      requires.push({ ...requirement, marker: bothMarkers(requirement.marker, condition) });
    }
  }
  const written = project.string("version");
  return {
    name: normalizeName(project.string("name") ?? project.fail("name", "is missing")),
    version:
      written === undefined
        ? UNKNOWN_VERSION
        : (parseVersion(written) ?? project.fail("version", "is not a valid version")),
    requiresPython: project.string("requires-python") ?? "",
    requires,
    extras: optional.keys().map(normalizeName),
  };
}

// The packages of a lock or a venv on this machine, and which needs which.
import { type MarkerValues, markerHolds } from "../../standards/marker";
import type { Name } from "../../standards/name";
import type { Requirement } from "../../standards/requirement";
import type { Specifier } from "../../standards/specifier";
import { memo } from "../../system/memo";

export interface GraphPackage {
  name: Name;
  version: string | undefined;
  /** `extra` markers included. */
  requires: readonly Requirement[];
}

export interface Edge {
  name: Name;
  extras: Name[];
  specifier: Specifier;
  /** The extra of the package above, or the group of the project, that has this requirement. */
  extra?: Name | undefined;
  group?: Name | undefined;
}

export interface DependencyGraph {
  /** The file or the venv that it is from. */
  source: string;
  roots: Edge[];
  /** The roots that are requirements of a script, or of a project that is no package. */
  declared: Edge[];
  versions: Map<Name, string | undefined>;
  /** An edge may lead to a package that is missing. */
  edges: Map<Name, Edge[]>;
}

export interface GraphStart {
  /** The project with its extras, the chosen members, or a script's requirements. */
  base: Requirement[];
  groups: Map<Name, Requirement[]>;
  /** The project as a package, or the chosen members. */
  own: Name[];
  /** The package that the groups are shown under. */
  owner: Name | undefined;
  /** What is switched on, for the markers of extras and groups that are locked apart. */
  on: string[];
}

export function dependencyGraph(
  source: string,
  packages: GraphPackage[],
  start: GraphStart,
  markers: MarkerValues,
): DependencyGraph {
  const byName = new Map(packages.map((each) => [each.name, each]));
  const holds = ({ marker }: Requirement, extra = "") => markerHolds(marker, markers, { extra, extras: start.on });
  const edges = new Map<Name, Edge[]>();
  const followed = new Set<string>();
  const follow = (first: Edge[]) => {
    const pending = [...first];
    for (const { name, extras } of pending) {
      for (const extra of [undefined, ...extras]) {
        if (followed.has(`${name}[${extra}]`)) continue;
        followed.add(`${name}[${extra}]`);
        const requires = byName.get(name)?.requires ?? [];
        const more = requires
          .filter((each) => holds(each, extra) && !(extra && holds(each)))
          .map((each) => edgeOf(each, { extra }));
        pending.push(...more);
        memo(edges, name, () => []).push(...more.filter((edge) => edge.name !== name));
      }
    }
  };
  const base = start.base.filter((each) => holds(each)).map((each) => edgeOf(each, {}));
  const grouped = [...start.groups].flatMap(([group, list]) =>
    list.filter((each) => holds(each)).map((each) => edgeOf(each, { group })),
  );
  follow([...base, ...grouped]);
  const owned = start.owner && edges.get(start.owner);
  owned?.push(...grouped.filter(({ name }) => name !== start.owner));
  const roots = [...base, ...(owned ? [] : grouped)];
  const declared = merged(roots.filter(({ name }) => !start.own.includes(name)));

  // What nothing above leads to stands at the top: first what no other such package needs, then one of each circle.
  const rest = packages.filter(({ name }) => !edges.has(name));
  const needed = new Set(
    rest.flatMap(({ name, requires }) =>
      requires.filter((each) => holds(each) && each.name !== name).map((each) => each.name),
    ),
  );
  const tops = (list: GraphPackage[]) => list.map(({ name }): Edge => ({ name, extras: [], specifier: [] }));
  const free = tops(rest.filter(({ name }) => !needed.has(name)));
  follow(free);
  const byExtra = new Set([...edges.values()].flat().map(({ name }) => name));
  roots.push(...free.filter(({ name }) => !byExtra.has(name)));
  for (const edge of tops(rest)) {
    if (edges.has(edge.name)) continue;
    roots.push(edge);
    follow([edge]);
  }
  return {
    source,
    roots: merged(roots),
    declared,
    versions: new Map(packages.map(({ name, version }) => [name, version])),
    edges: new Map([...edges].map(([name, list]) => [name, merged(list)])),
  };
}

function edgeOf({ name, extras, specifier }: Requirement, why: Pick<Edge, "extra" | "group">): Edge {
  return { name, extras: [...extras], specifier, ...why };
}

/** One edge for each package and reason, with what is always needed first. */
function merged(edges: Edge[]): Edge[] {
  const keyOf = ({ name, extra, group }: Edge) => `${group ?? ""} ${extra ?? ""} ${name}`;
  const distinct = new Map<string, Edge>();
  for (const edge of edges) {
    const { extras = [], specifier = [] } = distinct.get(keyOf(edge)) ?? {};
    distinct.set(keyOf(edge), {
      ...edge,
      extras: [...new Set([...extras, ...edge.extras])],
      specifier: [...specifier, ...edge.specifier],
    });
  }
  return [...distinct].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, edge]) => edge);
}

/** For each package, the edges that lead to it, each with the name of the package that it starts from. */
export function dependents({ edges }: DependencyGraph): Map<Name, Edge[]> {
  const inverse = new Map<Name, Edge[]>();
  for (const [name, list] of [...edges].sort(([a], [b]) => (a < b ? -1 : 1)))
    for (const edge of list) memo(inverse, edge.name, () => []).push({ ...edge, name });
  return inverse;
}

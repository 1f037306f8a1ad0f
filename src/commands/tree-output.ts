// A dependency graph as lines of a tree, or as JSON.
import type { Name } from "../standards/name";
import { allows, formatSpecifier } from "../standards/specifier";
import { parseVersion } from "../standards/version";
import { printable } from "../system/reporter";
import { type DependencyGraph, dependents, type Edge } from "../workflows/graph/dependency-graph";
import type { Newer } from "../workflows/graph/outdated";

/** One line of the tree. */
export interface Row {
  edge: Edge;
  /** The package on the line above it, one level up. */
  parent: Name | undefined;
  /** The branches drawn before it. */
  prefix: string;
  /** What lies below it was shown earlier. */
  isRepeat: boolean;
}

/** With `invert`, the tree starts at that package and leads to what needs it. */
export function rowsOf(graph: DependencyGraph, invert: Name | undefined, depth: number): Row[] {
  const edges = invert ? dependents(graph) : graph.edges;
  const rows: Row[] = [];
  const levels = new Map<Name, number>();
  const show = (edge: Edge, parent: Name | undefined, indent: string, branch: string, level: number) => {
    const below = level < depth ? (edges.get(edge.name) ?? []) : [];
    const shownAt = levels.get(edge.name);
    // Under a limit, a package that was shown deeper down had less room.
    const isRepeat = below.length > 0 && shownAt !== undefined && (shownAt <= level || depth === Infinity);
    rows.push({ edge, parent, prefix: indent + branch, isRepeat });
    if (isRepeat || below.length === 0) return;
    levels.set(edge.name, level);
    const inner = indent + (branch === "├── " ? "│   " : branch && "    ");
    for (const [at, next] of below.entries())
      show(next, edge.name, inner, at === below.length - 1 ? "└── " : "├── ", level + 1);
  };
  for (const edge of invert ? [{ name: invert, extras: [], specifier: [] }] : graph.roots)
    show(edge, undefined, "", "", 0);
  return rows;
}

export function treeText(graph: DependencyGraph, rows: Row[], isInverted: boolean, newer: Map<Name, Newer>): string {
  const line = ({ edge, parent, prefix, isRepeat }: Row) => {
    const { name, extras, specifier, extra, group } = edge;
    const target = isInverted ? (parent ?? name) : name;
    const version = parseVersion(graph.versions.get(target) ?? "");
    const range = formatSpecifier(specifier);
    const { latest, heldBackBy = [] } = newer.get(name) ?? {};
    const notes = [
      range &&
        `requires ${isInverted ? target : ""}${range}${version && !allows(specifier, version) ? ", NOT MET" : ""}`,
      extra && `extra: ${extra}`,
      group && `group: ${group}`,
      ...(isInverted ? graph.declared.filter((each) => each.name === name).map(declaration) : []),
      !graph.versions.has(name) && "MISSING",
      latest && `latest: ${latest}${heldBackBy.length > 0 ? `, held back by ${heldBackBy.join(" and ")}` : ""}`,
    ].filter(Boolean);
    const label = `${name}${extras.length > 0 && !isInverted ? `[${extras.join(",")}]` : ""} ${graph.versions.get(name) ?? ""}`;
    return `${prefix}${printable(`${label.trim()}${notes.length > 0 ? ` (${notes.join("; ")})` : ""}`)}${isRepeat ? " (*)" : ""}\n`;
  };
  return rows.map(line).join("") + (rows.some(({ isRepeat }) => isRepeat) ? "(*) shown above\n" : "");
}

function declaration({ group }: Edge): string {
  return group ? `declared in the group ${group}` : "declared";
}

/** The packages that the tree shows, each once, with its edges as they are. */
export function treeJson(graph: DependencyGraph, rows: Row[], newer: Map<Name, Newer>): string {
  const names = [...new Set(rows.map(({ edge }) => edge.name))].filter((name) => graph.versions.has(name)).sort();
  const above = dependents(graph);
  const describe = ({ name, extras, specifier, extra, group }: Edge) => ({
    name,
    extras,
    specifier: formatSpecifier(specifier),
    extra: extra ?? null,
    group: group ?? null,
  });
  const packages = names.map((name) => ({
    name,
    version: graph.versions.get(name) ?? null,
    dependencies: (graph.edges.get(name) ?? []).map(describe),
    requiredBy: [...new Set(above.get(name)?.map((edge) => edge.name))],
    ...newer.get(name),
  }));
  return `${JSON.stringify({ source: graph.source, roots: graph.roots.map(describe), packages }, null, 2)}\n`;
}

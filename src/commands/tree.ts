import { PyError, usageError } from "../base/error";
import { nearMiss } from "../base/suggest";
import { type Name, normalizeName } from "../standards/name";
import { print } from "../system/reporter";
import type { DependencyGraph } from "../workflows/graph/dependency-graph";
import { inspectGraph } from "../workflows/graph/inspected";
import { findOutdated, type Newer } from "../workflows/graph/outdated";
import type { Run } from "./command";
import { requestFrom } from "./environment-options";
import { rowsOf, treeJson, treeText } from "./tree-output";

export const tree: Run = async (context, _args, flags) => {
  const depth = flags.text("depth");
  if (!/^\d*$/.test(depth)) throw usageError(`--depth takes a whole number, not "${depth}"`);
  const isOutdated = flags.isOn("outdated");
  const request = requestFrom(context.host, flags);
  const { session, graph, indexes, declaration } = await inspectGraph(
    context,
    request,
    flags.text("script"),
    isOutdated,
  );
  const invert = flags.isOn("invert") ? packageIn(graph, flags.text("invert")) : undefined;
  const rows = rowsOf(graph, invert, depth === "" ? Infinity : Number(depth));
  const { constraints = [], overrides = [] } = declaration ?? {};
  const shown = [...new Set(rows.map(({ edge }) => edge.name))];
  const newer = isOutdated
    ? await findOutdated(session, graph, shown, { indexes, constraints, overrides })
    : new Map<Name, Newer>();
  context.ui.detail(`From ${graph.source}`);
  print(flags.text("format") === "json" ? treeJson(graph, rows, newer) : treeText(graph, rows, !!invert, newer));
  if (rows.length === 0) context.ui.note(`${graph.source} has no packages`);
  else if (isOutdated && newer.size === 0) context.ui.note("Nothing newer is on the index");
};

function packageIn({ source, edges }: DependencyGraph, written: string): Name {
  const name = normalizeName(written);
  if (edges.has(name)) return name;
  const meant = nearMiss(name, [...edges.keys()]);
  throw new PyError(
    `${name} is not among the packages that ${source} gives on this machine`,
    meant ? `did you mean: ${meant}` : "--all-extras and --all-groups include the optional ones",
  );
}

// Conda's environment.yml: a Python, conda packages that are translated to distributions, and a requirements file.
import { isMap, isScalar, isSeq, LineCounter, parseDocument } from "yaml";
import { PyError } from "../../base/error";
import { within } from "../../base/within";
import { bothMarkers, formatMarker, type Marker } from "../../standards/marker";
import type { Requirement } from "../../standards/requirement";
import type { Reporter } from "../../system/reporter";
import { parseCondaSpec, selectorMarker } from "./match-spec";
import { pythonRange, translateCondaPackages } from "./translate";

export interface CondaEnvironment {
  requiresPython: string;
  /** The distributions that its conda packages are. */
  requirements: Requirement[];
  /** Its pip section, as the text of a requirements file. */
  pip: string;
}

/** One item of a list in the file. */
interface Item {
  text: string;
  line: number;
  marker: Marker | undefined;
}

/** `file` names it in messages. */
export function parseCondaEnvironment(ui: Reporter, content: string, file: string): CondaEnvironment {
  const items = readItems(ui, content, file);
  const packages = items.conda.map(({ text, line, marker }) => ({
    ...within(`${file}:${line}`, () => parseCondaSpec(text)),
    marker,
  }));
  return {
    requiresPython: pythonRange(packages),
    requirements: translateCondaPackages(ui, file, packages),
    pip: pipSection(items.pip),
  };
}

function readItems(ui: Reporter, content: string, file: string): { conda: Item[]; pip: Item[] } {
  const lineCounter = new LineCounter();
  const options = { schema: "failsafe", uniqueKeys: false, prettyErrors: false, lineCounter };
  const document = parseDocument(content, options);
  const lineOf = (node: unknown) => lineCounter.linePos((node as { range?: number[] }).range?.[0] ?? 0).line;
  const [error] = document.errors;
  if (error) throw new PyError(`${file}:${lineOf({ range: error.pos })}: this is not valid YAML: ${error.message}`);
  if (!document.has("dependencies"))
    throw new PyError(`${file} is not a conda environment file: it has no list of dependencies`);
  if (document.has("variables"))
    ui.warn(`${file}: "variables" is ignored; put them into a file, and pass that with --env-file`);

  const found = { conda: [] as Item[], pip: [] as Item[] };
  const add = (node: unknown, list: Item[], outer?: Marker) => {
    if (isScalar(node)) {
      const selector = /^\s*\[(.*?)\]/.exec(node.comment ?? "")?.[1];
      const marker = bothMarkers(outer, selector ? selectorMarker(selector) : undefined);
      if (node.value) list.push({ text: String(node.value), line: lineOf(node), marker });
    } else if (isSeq(node)) {
      for (const item of node.items) add(item, list, outer);
    } else if (isMap(node) && list === found.conda) {
      for (const { key, value } of node.items) {
        // Micromamba writes a selector as `sel(win): NAME`.
        const marker = selectorMarker(/^sel\((.*)\)$/.exec(String(key))?.[1] ?? "");
        if (String(key) !== "pip" && !marker)
          throw new PyError(`${file}:${lineOf(key)}: "${key}:" is neither a package nor the pip section`);
        add(value, marker ? list : found.pip, bothMarkers(outer, marker));
      }
    } else if (node) {
      throw new PyError(`${file}:${lineOf(node)}: expected a package, such as numpy`);
    }
  };
  add(document.get("dependencies", true), found.conda);
  return found;
}

/** The text of a requirements file, with each item on the line that it has in the YAML file, for the sake of messages. */
function pipSection(items: Item[]): string {
  const lines: string[] = [];
  for (const { text, line, marker } of items) {
    while (lines.length < line - 1) lines.push("");
    const [requirement, own] = text.split(/;(.*)/);
    const joined = marker && `${requirement} ; ${own ? `(${own}) and ` : ""}(${formatMarker(marker)})`;
    lines.push(joined && !text.startsWith("-") ? joined : text);
  }
  return lines.join("\n");
}

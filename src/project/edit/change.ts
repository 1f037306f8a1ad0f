// What `py add` and `py remove` do to a file's lists.
import { PyError } from "../../base/error";
import { nearMiss } from "../../base/suggest";
import { formatMarker } from "../../standards/marker";
import type { Name } from "../../standards/name";
import { parseRequirement, type Requirement } from "../../standards/requirement";
import { attempt } from "../../system/node-host";
import type { DependencyFile, DependencyList, ListedRequirement } from "./dependency-file";

/** A requirement's text in pieces, so that one can be changed while the others keep their spelling. */
interface Pieces {
  name: string;
  extras: string;
  /** The versions, or `@ URL`. */
  source: string;
  /** From the semicolon on. */
  marker: string;
}

function piecesOf(text: string): Pieces {
  const [, name = "", extras = "", rest = ""] = /^\s*([\w.-]*)(\s*\[[^\]]*\])?(.*)$/s.exec(text) ?? [];
  const at = rest.search(rest.trimStart().startsWith("@") ? /\s+;/ : /\s*;/);
  return { name, extras, source: at < 0 ? rest.trimEnd() : rest.slice(0, at), marker: at < 0 ? "" : rest.slice(at) };
}

function textOf({ name, extras, source, marker }: Pieces): string {
  // A semicolon straight after a URL would be a part of it.
  return name + extras + source + (source.includes("@") && marker.startsWith(";") ? " " : "") + marker;
}

function markerText({ marker }: Pick<Requirement, "marker">): string {
  return marker ? formatMarker(marker) : "";
}

/** What is asked for now, with all that the listed one says and the new one does not. */
function merged(listed: string, asked: string): string {
  const [old, given] = [piecesOf(listed), piecesOf(asked)];
  const [had, wanted] = [old, given].map(({ extras }) => parseRequirement(`x${extras}`).extras) as [Name[], Name[]];
  const isCovered = wanted.every((extra) => had.includes(extra));
  const extras = isCovered ? old.extras : `[${[...new Set([...had, ...wanted])].join(",")}]`;
  return textOf({ name: old.name, extras, source: given.source || old.source, marker: old.marker });
}

/** Adds the requirement, or changes the entry that is there for its package and marker. */
export function addRequirement(file: DependencyFile, list: DependencyList, text: string): void {
  const asked = parseRequirement(text);
  const namesakes = file.requirements(list).filter(({ name }) => name === asked.name);
  const isOnlyOne = namesakes.length === 1 && !asked.marker;
  const listed = isOnlyOne ? namesakes[0] : namesakes.find((each) => markerText(each) === markerText(asked));
  if (listed) {
    // A requirements file may list a package by its bare path.
    const isNamed = attempt(() => parseRequirement(listed.text).name === asked.name, false);
    const edited = isNamed ? merged(listed.text, text) : piecesOf(text).source ? text : listed.text;
    if (edited !== listed.text) listed.rewrite(edited);
  } else if (namesakes.length > 1 && !asked.marker) {
    throw new PyError(
      `${file.path} lists ${asked.name} more than once: ${namesakes.map((each) => each.text).join("; and ")}`,
      "give the marker of the one to change",
    );
  } else {
    file.append(list, text);
  }
}

/** The entry for a package that allows any version of it, if there is one. */
export function unboundedEntry(file: DependencyFile, list: DependencyList, name: Name): ListedRequirement | undefined {
  const isBare = ({ text }: ListedRequirement) =>
    attempt(() => !!parseRequirement(text) && !piecesOf(text).source, false);
  return file.requirements(list).findLast((each) => each.name === name && isBare(each));
}

export function setLowerBound(entry: ListedRequirement, version: string): void {
  // A local version, such as 2.1+cpu, is not allowed after >=.
  entry.rewrite(textOf({ ...piecesOf(entry.text), source: `>=${version.split("+", 1)[0]}` }));
}

/** An entry's text with other versions. One for a path or a URL stays as it is. */
export function withBounds(text: string, change: (specifier: string) => string): string {
  const pieces = piecesOf(text);
  const isBounded = attempt(() => parseRequirement(text).specifier.length > 0, false);
  return isBounded ? textOf({ ...pieces, source: change(pieces.source) }) : text;
}

export function describeList(list: DependencyList): string {
  return list.kind === "main" ? "the dependencies" : `the ${list.kind} "${list.name}"`;
}

/** Removes every entry for the package from the list. */
export function removeRequirement(file: DependencyFile, list: DependencyList, name: Name): void {
  const find = (where: DependencyList) => file.requirements(where).find((each) => each.name === name);
  if (find(list)) {
    for (let entry = find(list); entry; entry = find(list)) entry.remove();
    return;
  }
  const other = file.lists().find(find);
  const option = !other || other.kind === "main" ? "" : `--${other.kind} ${other.name} `.replace("group dev ", "dev ");
  const meant = nearMiss(
    name,
    file.requirements(list).map((each) => each.name),
  );
  throw new PyError(
    `${name} is not in ${describeList(list)} of ${file.path}`,
    other
      ? `it is in ${describeList(other)}: py remove ${option}${name}`
      : meant
        ? `did you mean ${meant}?`
        : `\`py tree --invert ${name}\` shows whether another package needs it`,
  );
}

import { PyError } from "../base/error";
import { type Name, normalizeName } from "./name";
import { formatRequirement, parseLenientRequirement, type Requirement } from "./requirement";
import { parseVersion, type Version } from "./version";

/** The fields of a METADATA or PKG-INFO file that installing needs. */
export interface CoreMetadata {
  name: Name;
  version: Version;
  requiresPython: string;
  requires: Requirement[];
  extras: Name[];
}

export const METADATA_LIMIT = 32 * 1024 * 1024;

/** The text above the first blank line; the description below it is most of a file, and never needed. */
export function headerPart(text: string): string {
  const end = text.search(/\n\r?\n/);
  return end < 0 ? text : text.slice(0, end + 1);
}

/** Only the fields that `parseCoreMetadata` reads. Classifiers and licences are most of the others' bulk. */
export function essentialFields(text: string): string {
  const fields = headerPart(text).split(/\n(?![ \t])/);
  const isEssential = (field: string) =>
    /^\s*(name|version|requires-python|requires-dist|provides-extra)\s*:/i.test(field);
  return `${fields.filter(isEssential).join("\n")}\n`;
}

/** Email-style headers, by lower-case name. */
export function parseHeaders(text: string): Map<string, string[]> {
  const headers = new Map<string, string[]>();
  for (const field of headerPart(text).split(/\n(?![ \t])/)) {
    const colon = field.indexOf(":");
    if (colon <= 0) continue;
    const name = field.slice(0, colon).trim().toLowerCase();
    const values = headers.get(name) ?? [];
    values.push(
      field
        .slice(colon + 1)
        .replace(/\r?\n/g, "")
        .trim(),
    );
    headers.set(name, values);
  }
  return headers;
}

/** The first value of a header. It spares parsing the licence, which can be most of a METADATA file. */
export function firstHeader(text: string, name: "name" | "version"): string | undefined {
  const field = FIELDS[name].exec(text);
  const isInHeader = field && !/\n\r?\n/.test(text.slice(0, field.index + 1));
  return isInHeader ? field[1]?.replace(/\r?\n/g, "").trim() : undefined;
}

const FIELDS = {
  name: /(?:^[ \t]*|\n)name[ \t]*:([^\n]*(?:\n[ \t][^\n]*)*)/i,
  version: /(?:^[ \t]*|\n)version[ \t]*:([^\n]*(?:\n[ \t][^\n]*)*)/i,
};

/** Releases that follow each other, and the wheels of one, mostly require the same. */
const published = new Map<string, Requirement>();

function publishedRequirement(text: string): Requirement {
  const requirement = published.get(text) ?? parseLenientRequirement(text);
  published.set(text, requirement);
  return requirement;
}

export function parseCoreMetadata(text: string): CoreMetadata {
  const headers = parseHeaders(text);
  const name = headers.get("name")?.[0];
  const version = parseVersion(headers.get("version")?.[0] ?? "");
  if (!name || !version) throw new PyError(`the metadata has no valid ${name ? "Version" : "Name"}`);
  return {
    name: normalizeName(name),
    version,
    requiresPython: headers.get("requires-python")?.[0] ?? "",
    requires: (headers.get("requires-dist") ?? []).filter(Boolean).map(publishedRequirement),
    extras: (headers.get("provides-extra") ?? []).map(normalizeName),
  };
}

/** The lines of a METADATA file that say what the package needs. */
export function requirementFields({
  requiresPython,
  requires,
  extras,
}: Omit<CoreMetadata, "name" | "version">): string[] {
  return [
    ...(requiresPython ? [`Requires-Python: ${requiresPython}`] : []),
    ...requires.map((requirement) => `Requires-Dist: ${formatRequirement(requirement)}`),
    ...extras.map((extra) => `Provides-Extra: ${extra}`),
  ];
}

/** A METADATA text. A line break within a field would start another, so it becomes a space. */
export function metadataText(name: Name, version: string, fields: string[]): string {
  const all = ["Metadata-Version: 2.2", `Name: ${name}`, `Version: ${version}`, ...fields];
  return all.map((field) => `${field.replace(/[\r\n]/g, " ")}\n`).join("");
}

/** Whether an sdist's PKG-INFO promises that a wheel built from it has the same requirements (PEP 643). */
export function isStaticMetadata(text: string): boolean {
  const headers = parseHeaders(text);
  const dynamic = (headers.get("dynamic") ?? []).map((field) => field.toLowerCase());
  const isRecent = Number.parseFloat(headers.get("metadata-version")?.[0] ?? "") >= 2.2;
  return isRecent && !dynamic.includes("requires-dist") && !dynamic.includes("requires-python");
}

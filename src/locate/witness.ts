import { sep } from "node:path";
import { digest } from "../base/digest";
import { chooseBase } from "./base-python";
import { type Host, stamp } from "./host";
import { findImports, importsKey } from "./import-statements";
import { definitions, entriesEnding, MODULE_LIMIT, modulesAmong, modulesIn, packagesIn } from "./project-shape";

/**
 * A fact that a plan rests on. `kind` says what is observed of `subject`: a path's `kind`, `stamp`, or when it was
 * `written`; a `variable`; the `python` that a search gives; the working (`cwd`) or the target's `folder`; whether the
 * time is still `before` a deadline; a folder's `packages` or `modules`, the `stamps` of files in it, or its `entries` with some suffixes; a module's `definitions`
 * of some names, or its `imports`; which of some modules are `present` in a folder;
 * whether standard error is a `terminal`. A subject's parts are on separate lines.
 */
export interface Fact {
  kind: string;
  subject: string;
  value: string;
}

export interface Witness extends Fact {
  /** All that observing it looks at. While none of that has changed, it need not be observed again. */
  basis?: Fact[];
}

/** Small enough for the sums to stay exact. */
const PRIME = 1099511627689;

export function observe(host: Host, folder: string, kind: string, subject: string): string {
  if (kind === "kind") return host.stat(subject).kind;
  if (kind === "stamp") return stamp(host.stat(subject));
  if (kind === "written") {
    // Not the whole stamp: each new hard link to a file changes its ctime.
    const entry = host.stat(subject);
    return `${entry.size}:${Math.floor(entry.modified)}`;
  }
  // A digest, since the value may be a password.
  if (kind === "variable") return host.variable(subject) === "" ? "" : digest(host.variable(subject));
  if (kind === "cwd") return host.cwd;
  if (kind === "folder") return folder;
  if (kind === "before") return Date.now() < Number(subject) ? "yes" : "no";
  if (kind === "terminal") return process.stderr.isTTY === true ? "yes" : "no";
  if (kind === "imports") return digest(importsKey(findImports(host.read(subject, MODULE_LIMIT))));
  const parts = subject.split("\n");
  const first = parts.at(0) ?? "";
  if (kind === "stamps") return stampOfAll(host, first, parts.slice(1));
  if (kind === "present") return modulesAmong(host, first, parts.slice(1)).join("/");
  if (kind === "packages") return packagesIn(host, subject).join("/");
  if (kind === "modules") return digest(modulesIn(host, subject).join("/"));
  if (kind === "entries") return entriesEnding(host, first, parts.slice(1)).join("/");
  if (kind === "definitions") return digest(definitions(host.read(first, MODULE_LIMIT), parts.slice(1)).join("\n"));
  if (kind !== "python") return "unknown";
  const criteria = { python: first, requiresPython: parts.at(1) ?? "", versionFile: parts.at(2) ?? "" };
  return pythonValue(host, chooseBase(host, criteria).path);
}

export function pythonValue(host: Host, path: string): string {
  return `${path} ${stamp(host.stat(path))}`;
}

/** One sum for many files of a folder: most of a witness's cost is in its text, not in the look at the file. */
function stampOfAll(host: Host, folder: string, names: string[]): string {
  let sum = 0;
  for (const name of names) {
    const entry = host.stat(folder + sep + name);
    sum =
      (sum * 31 + entry.size + (entry.inode % PRIME) + Math.floor(entry.modified) + 3 * Math.floor(entry.changed)) %
      PRIME;
  }
  return `${sum}`;
}

/** After a checkout that touched many modules, one new plan costs less than reading them all on every run. */
const MOST_SCANS = 20;

export function stillHold(host: Host, folder: string, witnesses: Witness[]): boolean {
  try {
    const holds = (fact: Fact): boolean => observe(host, folder, fact.kind, fact.subject) === fact.value;
    let scans = 0;
    for (const { kind, subject, value, basis } of witnesses) {
      if (basis?.every(holds) ?? false) continue;
      if (kind === "imports") scans++;
      if (scans <= MOST_SCANS && holds({ kind, subject, value })) continue;
      host.trace(`changed since last time: ${kind} ${subject.split("\n").join(" ").trim()}`);
      return false;
    }
    return true;
  } catch {
    // The engine will meet the same trouble, and explain it.
    return false;
  }
}

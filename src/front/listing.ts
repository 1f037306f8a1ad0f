import { type Choice, type Criteria, choose } from "../locate/choose";
import { type FoundPython, requestLabel } from "../locate/found-python";
import { type Host, isWindows } from "../locate/host";
import { unusable } from "../locate/installation";
import { noMatch } from "../locate/no-match";
import { offPath } from "../locate/off-path";
import { anyPython } from "../locate/request";
import { nearPythons, onePerVersion, ranked } from "../locate/search";
import { foundVenvProblem, venvSettings, venvsUpward, venvVersion } from "../locate/venv";

function versions(host: Host): FoundPython[] {
  const near = onePerVersion(host, nearPythons(host, false, false, true));
  const rows = near.length > 0 ? near : onePerVersion(host, offPath(host, false));
  if (rows.length === 0) throw noMatch(host, anyPython(), "");
  return rows;
}

function widest(texts: string[]): number {
  return texts.reduce((width, text) => Math.max(width, text.length), 0);
}

/** The choice, if there is one: a listing is still useful when a launch would fail. */
export function choiceIfAny(host: Host, criteria: Criteria): Choice | undefined {
  try {
    return choose(host, criteria);
  } catch {
    return undefined;
  }
}

/** python-launcher's table, which scripts parse: CPython's ordinary builds, one row per X.Y. */
export function versionTable(host: Host): string {
  const all = versions(host);
  const ordinary = all.filter((row) => !row.freeThreaded && row.implementation === "cpython");
  const rows = ordinary.length > 0 ? ordinary : all;
  const labelWidth = widest(rows.map((row) => requestLabel(row)));
  const pathWidth = widest(rows.map((row) => row.path));
  return rows.map((row) => ` ${requestLabel(row).padEnd(labelWidth)} │ ${row.path.padEnd(pathWidth)} \n`).join("");
}

/** py.exe's listing: ` -V:3.12 *        Python 3.12 (64-bit)`, or with paths in place of the titles. */
export function tagTable(host: Host, criteria: Criteria, paths: boolean): string {
  const chosen = choiceIfAny(host, criteria);
  const registered = ranked(host, host.registered(true)).filter((row) => unusable(host, row.path) === "");
  const others =
    isWindows(host) && registered.length > 0
      ? onePerVersion(host, nearPythons(host, false, false, false))
      : versions(host);
  const isNew = (row: FoundPython): boolean => !registered.some((known) => requestLabel(known) === requestLabel(row));
  const lines: string[] = [];
  if (chosen !== undefined && chosen.environment !== "") {
    lines.push(`${"  *".padEnd(17)} ${paths ? chosen.python : "Active venv"}\n`);
  }
  for (const row of ranked(host, registered.concat(others.filter(isNew)))) {
    const company = row.company === "" || row.company.toLowerCase() === "pythoncore" ? "" : `${row.company}/`;
    const mark = chosen !== undefined && chosen.python === row.path ? " *" : "";
    const tag = ` -V:${company}${row.tag || requestLabel(row)}${mark}`;
    lines.push(`${tag.padEnd(17)} ${paths ? row.path : row.title || `Python ${requestLabel(row)}`}\n`);
  }
  return lines.join("");
}

export function venvTable(host: Host, criteria: Criteria): string {
  const chosen = choiceIfAny(host, criteria);
  const active = chosen === undefined ? "" : chosen.environment;
  const lines: string[] = [];
  const add = (prefix: string, note: string): void => {
    const version = venvVersion(venvSettings(host, prefix)) || "?";
    lines.push(`${prefix === active ? "*" : " "} ${version.padEnd(8)} ${prefix}${note === "" ? "" : `  (${note})`}\n`);
  };
  const found = venvsUpward(host);
  if (chosen !== undefined && active !== "" && !found.some((venv) => venv.prefix === active))
    add(active, chosen.source);
  for (const venv of found) {
    const problem = foundVenvProblem(host, venv);
    add(venv.prefix, problem || (venv.marker === venv.prefix ? "" : `through ${venv.marker}`));
  }
  if (lines.length === 0) process.stderr.write(`no venv from ${host.cwd} upward\n`);
  return lines.join("");
}

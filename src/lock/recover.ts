// Reads what can be read of a pylock.toml that has conflict markers or is damaged, so that a new lock keeps its pins.
import { hasConflictMarkers, sidesOf } from "../base/conflict-markers";
import { isSameIndex } from "../standards/direct-url";
import type { Name } from "../standards/name";
import { type LockedPackage, type Pylock, parsePylock } from "../standards/pylock";
import { Table } from "../standards/toml";
import { attempt } from "../system/node-host";
import { plural, type Reporter } from "../system/reporter";
import { describePin } from "./changes";
import { byName } from "./locker/reach";
import { CREATOR, REVISION } from "./record";

export interface Recovered {
  /** With the pins of all sides. It is good only as the previous lock of a new one. */
  lock: Pylock;
  /** One, or two for a file with conflict markers. */
  sides: { label: string; packages: LockedPackage[] }[];
  /** The packages whose entries cannot be read, each by its name if that can. */
  lost: string[];
  /** Its end is missing, so more may be lost. */
  isCutOff: boolean;
}

const HEAD = { "lock-version": "1.0", "created-by": CREATOR };
const LISTS = ["conflicts", "project-indexes", "given-indexes", "allow-source"];

export function recoverLock(file: string, text: string): Recovered {
  const read = (hasConflictMarkers(text) ? sidesOf(text) : [{ label: "", text }]).map((side) => ({
    label: side.label,
    ...readSections(file, side.text),
  }));
  const parts = read.flatMap(({ parts }) => parts);
  const joined = (key: string) => parts.flatMap(({ tool }) => tool.table(CREATOR).values[key] ?? []);
  const [declaredIn] = joined("declared-in");
  const record = {
    revision: REVISION,
    ...(declaredIn && { "declared-in": declaredIn }),
    ...Object.fromEntries(LISTS.map((key) => [key, joined(key)])),
  };
  const requiresPython = parts.find((each) => each.requiresPython)?.requiresPython ?? "";
  const head = parsePylock(
    new Table({ ...HEAD, "requires-python": requiresPython, tool: { [CREATOR]: record } }, file),
  );
  const sides = read.map(({ label, parts }) => ({ label, packages: parts.flatMap(({ packages }) => packages) }));
  const packages = sides.flatMap((side) =>
    // A marker tells a package's versions apart. With only one, it would fork the new lock where the two sides differ.
    [...byName(side.packages).values()].flatMap((same) =>
      same.map((entry) => (same.length > 1 ? entry : { ...entry, marker: undefined })),
    ),
  );
  const isKept = (name: string) => sides.length > 1 && packages.some((entry) => entry.name === name);
  const lost = [...new Set(read.flatMap((side) => side.lost))].filter((name) => !isKept(name));
  return { lock: { ...head, packages }, sides, lost, isCutOff: !text.includes(`[tool.${CREATOR}]`) };
}

/** The head, each entry and the record, read one by one so that damage to one spares the others. */
function readSections(file: string, text: string): { parts: Pylock[]; lost: string[] } {
  const parts: Pylock[] = [];
  const lost: string[] = [];
  for (const [at, section] of text.split(/^(?=\[\[packages\]\]|\[tool\.)/m).entries()) {
    const part = attempt(
      () => parsePylock(new Table({ ...Table.parse(section, file).values, ...HEAD }, file)),
      undefined,
    );
    // An entry that was cut off before its files does not say which index it was from.
    if (part?.packages.every(hasSource)) parts.push(part);
    else {
      const names = [...section.matchAll(/^name *= *["']([^"'\n]+)/gm)].map(([, name = ""]) => name);
      lost.push(...(names.length === 0 && section.startsWith("[[packages]]") ? [`entry ${at}`] : names));
    }
  }
  return { parts, lost };
}

function hasSource({ wheels, sdist, archive, directory, vcs }: LockedPackage): boolean {
  return wheels.length > 0 || !!(sdist ?? archive ?? directory ?? vcs);
}

/** Says which pins were lost, and what was chosen where the two sides of a conflict differ. */
export function reportRecovery(ui: Reporter, recovered: Recovered, after: Pylock): void {
  const { lock, sides, isCutOff } = recovered;
  const kept = new Set<string>(lock.packages.map(({ name }) => name));
  const missing = isCutOff ? after.packages.map(({ name }) => name).filter((name) => !kept.has(name)) : [];
  const lost = [...new Set([...recovered.lost, ...missing])].sort();
  if (lost.length > 0 || isCutOff)
    ui.warn(
      `${lock.file} could not be read whole: ${plural(lost.length, "pin")} lost${lost.length > 0 ? ` (${lost.join(", ")})` : ""}, ${kept.size} kept`,
    );
  if (sides.length === 1) return;
  const choices = describeChoices(recovered, after);
  ui.note(`Merged the two sides of ${lock.file}${choices.length > 0 ? ":" : ", which have the same pins"}`);
  for (const line of choices) ui.note(line);
}

/** A line for each package on which the sides of a conflict differ, with what the new lock has. */
function describeChoices({ sides }: Recovered, after: Pylock): string[] {
  const named = [after, ...sides].map(({ packages }) => byName(packages));
  const names = new Set(named.slice(1).flatMap((each) => [...each.keys()]));
  const pinsOf = (name: Name) => {
    const indexes = named.flatMap((each) => each.get(name)?.flatMap(({ index }) => index ?? []) ?? []);
    const showsIndex = indexes.some((index) => !isSameIndex(index, indexes[0] as string));
    return named.map((each) =>
      each
        .get(name)
        ?.map((entry) => describePin(entry, showsIndex))
        .join(" and "),
    );
  };
  return [...names].sort().flatMap((name) => {
    const [chosen, ...had] = pinsOf(name);
    if (had.every((pins) => pins === had[0])) return [];
    const before = sides.flatMap(({ label }, at) =>
      had[at] ? `${label} had ${had[at] === chosen ? "it" : had[at]}` : [],
    );
    return `   ${chosen ?? `no ${name}`} (${before.join("; ")})`;
  });
}

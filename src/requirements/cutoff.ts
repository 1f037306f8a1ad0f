// The values of `exclude-newer`, a moment or an age, and of `--as-of`.

import { usageError } from "../base/error";
import { isSameIndex } from "../standards/direct-url";
import type { Name } from "../standards/name";

/** Takes the place of `exclude-newer` for one package, or for one index. `false` lifts it. */
export interface OwnCutoff {
  name?: Name;
  index?: string;
  cutoff: number | string | false;
}

const HOUR = 3_600_000;
const UNITS: [RegExp, number][] = [
  [/^(w|wks?|weeks?)$/, 168 * HOUR],
  [/^(d|days?)$/, 24 * HOUR],
  [/^(h|hrs?|hours?)$/, HOUR],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(s|secs?|seconds?)$/, 1000],
];

/** All of one command's ages count back from the same moment. */
const started = Date.now();

/** age := (number unit)+ ["ago"] | "P" [N "W"] [N "D"] ["T" [N "H"] [N "M"] [N "S"]]; in milliseconds. */
function parseAge(written: string): number | undefined {
  const text = written.trim().toLowerCase();
  const iso = /^p((?:\d+w)?(?:\d+d)?)(?:t((?:\d+h)?(?:\d+m)?(?:\d+s)?))?$/.exec(text);
  const terms = iso ? `${iso[1]}${iso[2] ?? ""}` : text.replace(/\s+ago$/, "").replaceAll(",", " ");
  if (!/^(\d+\s*[a-z]+\s*)+$/.test(terms)) return undefined;
  const spans = [...terms.matchAll(/(\d+)\s*([a-z]+)/g)].map(
    ([, count, unit = ""]) => Number(count) * (UNITS.find(([names]) => names.test(unit))?.[1] ?? Number.NaN),
  );
  const age = spans.reduce((sum, span) => sum + span);
  return Number.isNaN(age) ? undefined : age;
}

/** A date means the end of that day, and a time without a zone is taken as UTC, so that all machines agree. */
function parseMoment(text: string): number | undefined {
  const [, day, time, zone] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/i.exec(text.trim()) ?? [];
  const moment = Date.parse(`${day}T${time ?? "23:59:59.999"}${zone?.toUpperCase() ?? "Z"}`);
  return day && !Number.isNaN(moment) && new Date(day).toISOString().startsWith(day) ? moment : undefined;
}

export function parseAsOf(text: string): number {
  const moment = parseMoment(text);
  if (moment !== undefined) return moment;
  throw usageError(
    `--as-of: "${text}" is not a date`,
    'write it like 2019-06-30, or "commit" for that of the last commit',
  );
}

/** A moment in milliseconds, or an age as it was written. */
export function parseCutoff(text: string): number | string {
  const cutoff = parseAge(text) === undefined ? parseMoment(text) : text.trim();
  if (cutoff !== undefined) return cutoff;
  throw usageError(
    `exclude-newer: "${text}" is not a date or an age`,
    'write it like 2025-06-30, 2025-06-30T12:00:00Z or "7 days" (weeks, days, hours or minutes)',
  );
}

/** The latest upload time that is allowed for a package on an index, if there is one. */
export function cutoffOf(
  { excludeNewer, ownCutoffs }: { excludeNewer: number | string | undefined; ownCutoffs: OwnCutoff[] },
  name: Name,
  index: string | undefined,
): number | undefined {
  const own =
    ownCutoffs.find((each) => each.name === name) ??
    ownCutoffs.find((each) => index && each.index && isSameIndex(each.index, index));
  const cutoff = own ? own.cutoff : excludeNewer;
  if (typeof cutoff === "string") return started - (parseAge(cutoff) ?? 0);
  return cutoff === false ? undefined : cutoff;
}

// Which Python people used on a date.
import { OLDEST_MINOR } from "../locate/base-python";

/** The day of each 3.N.0, from its release schedule. */
const RELEASED: Record<number, string> = {
  4: "2014-03-16",
  5: "2015-09-13",
  6: "2016-12-23",
  7: "2018-06-27",
  8: "2019-10-14",
  9: "2020-10-05",
  10: "2021-10-04",
  11: "2022-10-24",
  12: "2023-10-02",
  13: "2024-10-07",
};

/** Packages take about this long to have wheels for a new Python. */
const HALF_A_YEAR = 183 * 86_400_000;

/** Whether code of that moment is old enough for today's packages and Pythons to be a likely cause of trouble. */
export function isOld(moment: number, now = Date.now()): boolean {
  return now - moment > 4 * HALF_A_YEAR;
}

/** Since PEP 602 there is one each October. */
function releaseOf(minor: number): number {
  return Date.parse(RELEASED[minor] ?? `${2011 + minor}-10-07`);
}

/** The minor version of the newest Python 3 that had been out for half a year; for earlier days 3.4, the oldest known. */
export function minorOfDate(moment: number): number {
  const latest = Math.min(moment, Date.now()) - HALF_A_YEAR;
  let minor = 4;
  while (releaseOf(minor + 1) <= latest) minor++;
  return minor;
}

/** The minor versions that packages are installed for, by their distance from one. Of two, the older is better known to its packages. */
export function minorsNear(wanted: number): number[] {
  const newest = Math.max(wanted, minorOfDate(Date.now()) + 2);
  const all = Array.from({ length: newest - OLDEST_MINOR + 1 }, (_, at) => OLDEST_MINOR + at);
  return all.sort((a, b) => Math.abs(a - wanted) - Math.abs(b - wanted) || a - b);
}

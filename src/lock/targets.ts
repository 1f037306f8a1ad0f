// The machines that a lock file is resolved for, and the marker that names a set of them.
import type { Machine } from "../interpreters/machine";
import { type Clause, rangeAllows } from "../locate/python-range";
import { comparisons, type Marker, type MarkerValues } from "../standards/marker";
import { type Platform, tagRanking } from "../standards/tags";
import { memo } from "../system/memo";

interface Place {
  sysPlatform: string;
  system: string;
  machine: string;
  isArm: boolean;
  tags: Pick<Platform, "base" | "system">;
}

/** Recent systems, so that every wheel counts; installing picks the one that the real machine can use. */
const unix = (name: "glibc" | "macos", architecture: string): Place["tags"] => ({
  base: `linux_${architecture}`,
  system: { name, architecture, ...(name === "glibc" ? { major: 2, minor: 39 } : { major: 15, minor: 0 }) },
});

const PLACES: Place[] = [
  { sysPlatform: "linux", system: "Linux", machine: "x86_64", isArm: false, tags: unix("glibc", "x86_64") },
  { sysPlatform: "linux", system: "Linux", machine: "aarch64", isArm: true, tags: unix("glibc", "aarch64") },
  { sysPlatform: "darwin", system: "Darwin", machine: "arm64", isArm: true, tags: unix("macos", "arm64") },
  { sysPlatform: "darwin", system: "Darwin", machine: "x86_64", isArm: false, tags: unix("macos", "x86_64") },
  { sysPlatform: "win32", system: "Windows", machine: "AMD64", isArm: false, tags: { base: "win_amd64" } },
  { sysPlatform: "win32", system: "Windows", machine: "ARM64", isArm: true, tags: { base: "win_arm64" } },
];

export const SYSTEMS = [...new Set(PLACES.map((place) => place.sysPlatform))];

/** The last target stands for all later Pythons too. */
const NEWEST_MINOR = 15;
const OLDEST_MINOR = 8;

/** Python 3.minor.patch, standing for every version up to the next step's. */
export type Step = [minor: number, patch: number];

export interface Target extends Machine {
  place: Place;
  step: Step;
  isPyPy: boolean;
  markers: MarkerValues;
}

/** What the targets must tell apart. Each minor version is one; markers that are met while resolving add more. */
export class Axes {
  private readonly cuts = new Map<string, Step>();
  private readonly made = new Map<string, Target>();
  private needsPyPy = false;

  constructor(
    private readonly range: Clause[],
    ownMinor: number,
  ) {
    const named = range.filter(({ operator }) => /^[>=~]/.test(operator)).map(({ release }) => release[1] ?? 0);
    for (let minor = OLDEST_MINOR; minor <= Math.min(99, Math.max(NEWEST_MINOR, ownMinor, ...named)); minor++)
      this.cut(minor, 0);
    for (const { release } of range)
      for (const step of [0, 1]) this.cut(release[1] ?? 0, (release[2] ?? 0) + step, true);
  }

  /** Adds the distinctions that these markers make. True if any is new. */
  learn(markers: Marker[]): boolean {
    const before = this.cuts.size + +this.needsPyPy;
    for (const { left, operator, right } of markers.flatMap(comparisons)) {
      const variable = "variable" in left ? left.variable : "variable" in right ? right.variable : "";
      const literal = "literal" in right ? right.literal : "literal" in left ? left.literal : "";
      if (/implementation(_name)?$/.test(variable)) this.needsPyPy = true;
      const [, minor, patch] = (variable === "python_full_version" && /^3\.(\d+)\.(\d+)$/.exec(literal)) || [];
      if (minor === undefined || !this.cuts.has(`${minor}.0`)) continue;
      this.cut(Number(minor), Number(patch));
      if (!["<", ">="].includes(operator)) this.cut(Number(minor), Number(patch) + 1);
    }
    return this.cuts.size + +this.needsPyPy > before;
  }

  /** Newest Python first. */
  targets(): Target[] {
    const steps = [...this.cuts.values()].filter(([minor, patch]) => rangeAllows(this.range, 3, minor, patch));
    return steps
      .sort((a, b) => b[0] - a[0] || b[1] - a[1])
      .flatMap((step) =>
        PLACES.flatMap((place) =>
          (this.needsPyPy ? [false, true] : [false]).map((isPyPy) =>
            memo(this.made, [PLACES.indexOf(place), step, isPyPy].join(), () => target(place, step, isPyPy)),
          ),
        ),
      );
  }

  /** With `ifItOpens`, only where the range starts to allow versions again, as `>=3.9.2` does. */
  private cut(minor: number, patch: number, ifItOpens = false): void {
    const opens = () => this.cuts.has(`${minor}.0`) && patch > 0 && !rangeAllows(this.range, 3, minor, patch - 1);
    if (!ifItOpens || opens()) this.cuts.set(`${minor}.${patch}`, [minor, patch]);
  }
}

function target(place: Place, step: Step, isPyPy: boolean): Target {
  const [minor, patch] = step;
  const text = `3.${minor}.${patch}`;
  return {
    place,
    step,
    isPyPy,
    label: `${isPyPy ? "PyPy" : "Python"} 3.${minor} on ${place.system} ${place.machine}`,
    python: { text, epoch: 0, release: [3, minor, patch] },
    // PyPy is told apart only for its markers. It has so few wheels that choosing by them would give it ancient releases.
    ranking: tagRanking({ interpreter: "cp", major: 3, minor, abis: [`cp3${minor}`], ...place.tags }),
    markers: {
      implementation_name: isPyPy ? "pypy" : "cpython",
      implementation_version: text,
      os_name: place.sysPlatform === "win32" ? "nt" : "posix",
      platform_machine: place.machine,
      platform_python_implementation: isPyPy ? "PyPy" : "CPython",
      platform_release: "",
      platform_system: place.system,
      platform_version: "",
      python_full_version: text,
      python_version: `3.${minor}`,
      sys_platform: place.sysPlatform,
    },
  };
}

/** Conditions of which one must hold, each a list of comparisons that must all hold. `[[]]` is "always". */
export type Condition = string[][];

/** Groups items by the condition that each gets, and puts `name`'s condition for the group before it. */
function factor<T>(items: T[], inner: (item: T) => Condition, name: (some: T[]) => Condition): Condition {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = JSON.stringify(inner(item));
    groups.set(key, [...(groups.get(key) ?? []), item]);
  }
  return [...groups].flatMap(([key, some]) =>
    (some.length === items.length ? [[]] : name(some)).flatMap((outer) =>
      (JSON.parse(key) as Condition).map((rest) => [...outer, ...rest]),
    ),
  );
}

/** A condition that holds for exactly the chosen ones of the targets. */
export function conditionFor(chosen: ReadonlySet<Target>, all: Target[]): Condition {
  const bound = (operator: string, [minor, patch]: Step) =>
    patch === 0 ? `python_version ${operator} '3.${minor}'` : `python_full_version ${operator} '3.${minor}.${patch}'`;
  const pythons = (place: Place, isPyPy: boolean): Condition => {
    const column = all.filter((each) => each.place === place && each.isPyPy === isPyPy).reverse();
    const runs: Condition = [];
    for (const [at, each] of column.entries()) {
      const isOpen = at > 0 && chosen.has(column[at - 1] as Target);
      if (chosen.has(each) && !isOpen) runs.push(at === 0 ? [] : [bound(">=", each.step)]);
      if (!chosen.has(each) && isOpen) runs.at(-1)?.push(bound("<", each.step));
    }
    return runs;
  };
  const machines = (system: string, isPyPy: boolean) => {
    const places = PLACES.filter((place) => place.sysPlatform === system);
    const arm = places.find((place) => place.isArm)?.machine;
    return factor(
      places,
      (place) => pythons(place, isPyPy),
      ([place]) => [[`platform_machine ${place?.isArm ? "==" : "!="} '${arm}'`]],
    );
  };
  const systems = (isPyPy: boolean) =>
    factor(
      SYSTEMS,
      (system) => machines(system, isPyPy),
      (some) => [
        [
          some.length === 1
            ? `sys_platform == '${some[0]}'`
            : `sys_platform != '${SYSTEMS.find((system) => !some.includes(system))}'`,
        ],
      ],
    );
  const implementations = [...new Set(all.map((each) => each.isPyPy))];
  return factor(implementations, systems, ([isPyPy]) => [[`implementation_name ${isPyPy ? "!=" : "=="} 'cpython'`]]);
}

export function formatCondition(condition: Condition): string | undefined {
  if (condition.some((all) => all.length === 0)) return undefined;
  return condition
    .map((all) => (all.length > 1 && condition.length > 1 ? `(${all.join(" and ")})` : all.join(" and ")))
    .join(" or ");
}

// What a wheel's name tells of the machines that it is for.
import type { IndexFile } from "../../index/simple-api";
import { wheelTags } from "../../standards/filename";
import { overlaps } from "../../standards/marker-feasibility";
import { MAJOR, MINOR, pythonsFrom, pythonsOf, textIs } from "../../standards/marker-lowering";
import { and, anyOf, EVERYWHERE, type MarkerSet, NOWHERE, without } from "../../standards/marker-set";
import { parseLenientSpecifier } from "../../standards/specifier";
import { memo } from "../../system/memo";

export interface MainPlatform {
  label: string;
  system: string;
  machines: MarkerSet;
  /** Matches the platform tags of its wheels. */
  tag: RegExp;
}

function platform(label: string, system: string, machine: string, tag: RegExp): MainPlatform {
  return { label, system, machines: and(textIs("sys_platform", system), textIs("platform_machine", machine)), tag };
}

/** The platforms whose wheels a lock looks after. */
export const MAIN_PLATFORMS = [
  platform("Linux on x86-64", "linux", "x86_64", /(^|\.)(many)?linux\w*_x86_64/),
  platform("Linux on ARM", "linux", "aarch64", /(^|\.)(many)?linux\w*_aarch64/),
  platform("macOS on ARM", "darwin", "arm64", /macosx\w*_(arm64|universal2)/),
  platform("Windows on x86-64", "win32", "AMD64", /win_amd64/),
];

/** CPython on those, and on the other half of the same systems and processors. */
export const COMMON_MACHINES = and(
  and(textIs("implementation_name", "cpython"), textIs("platform_python_implementation", "CPython")),
  anyOf([
    ...MAIN_PLATFORMS.map(({ machines }) => machines),
    and(textIs("sys_platform", "darwin"), textIs("platform_machine", "x86_64")),
    and(textIs("sys_platform", "win32"), textIs("platform_machine", "ARM64")),
  ]),
);

const byTags = new Map<string, MarkerSet>();

/** The Pythons that a wheel's first two tags allow. */
export function pythonsOfWheel(filename: string): MarkerSet {
  const tags = wheelTags(filename) ?? "";
  return byTags.get(tags) ?? memo(byTags, tags, () => pythonsOfTags(tags));
}

function pythonsOfTags(tags: string): MarkerSet {
  const [pythons = "", abis = ""] = tags.split("-");
  const allowedBy = (tag: string) => {
    const [, kind, major, minor] = /^([a-z]+)(\d)(\d*)/.exec(tag) ?? [];
    if (major === undefined) return EVERYWHERE;
    const first = Number(major) * MAJOR + Number(minor) * MINOR;
    const isOpen = minor === "" || kind === "py" || abis.includes("abi3");
    return major !== "3"
      ? NOWHERE
      : isOpen
        ? pythonsFrom(first)
        : without(pythonsFrom(first), pythonsFrom(first + MINOR));
  };
  return memo(byTags, `${pythons}-${abis}`, () => anyOf(pythons.split(".").map(allowedBy)));
}

const served = new WeakMap<IndexFile[], Map<RegExp, MarkerSet>>();

/** Whether one of the files is a wheel for CPython on that platform, for any Python of `machines`. */
export function hasWheel(files: IndexFile[], { tag }: Pick<MainPlatform, "tag">, machines: MarkerSet): boolean {
  const isForPlatform = (filename: string) => {
    const platforms = filename.slice(filename.lastIndexOf("-") + 1, -4);
    if (platforms !== "any" && !tag.test(platforms)) return false;
    return /cp|py/.test(
      wheelTags(filename)
        ?.split("-", 1)[0]
        ?.replace(/graalpy/g, "") ?? "",
    );
  };
  // A release is asked about once for each Python and fork.
  const byPlatform = served.get(files) ?? new Map<RegExp, MarkerSet>();
  served.set(files, byPlatform);
  const pythons = memo(byPlatform, tag, () =>
    anyOf(files.flatMap(({ filename }) => (isForPlatform(filename) ? pythonsOfWheel(filename) : []))),
  );
  return overlaps(pythons, machines);
}

const floors = new Map<string, MarkerSet>();

/**
 * The Pythons from the oldest that a `Requires-Python` allows. An upper bound is mostly a guess about Pythons that were
 * not out yet, and obeying it would give those an ancient release from before the bound was written.
 */
export function fromOldestAllowed(range: string): MarkerSet {
  return memo(floors, range, () => {
    const allowed = and(pythonsOf(parseLenientSpecifier(range)), pythonsFrom(3 * MAJOR));
    return allowed.variable ? pythonsFrom(allowed.keys[0] as number) : allowed;
  });
}

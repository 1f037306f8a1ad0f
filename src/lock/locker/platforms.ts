// What a wheel's name tells of the machines that it is for.
import { wheelTags } from "../../standards/filename";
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

/** What a wheel's tags say. */
export interface WheelKind {
  tags: string;
  pythons: MarkerSet;
  isForCPython: boolean;
  /** The minor version in its first Python tag; 0 if that has none. */
  minor: number;
  /** It is for any platform. */
  isPure: boolean;
  /** Those that its tags name. */
  platforms: MainPlatform[];
}

const kinds = new Map<string, WheelKind>();
const byTags = new Map<string, MarkerSet>();

/** Nothing for another file. */
export function wheelKind(filename: string): WheelKind | undefined {
  const tags = wheelTags(filename);
  return tags === undefined ? undefined : memo(kinds, tags, () => kindOfTags(tags));
}

function kindOfTags(tags: string): WheelKind {
  const [pythons = "", abis = "", platforms = ""] = tags.split("-");
  return {
    tags,
    pythons: pythonsOfTags(pythons, abis),
    isForCPython: /cp|py/.test(pythons.replaceAll("graalpy", "")),
    minor: Number(/^(?:cp|py)3(\d\d?)\b/.exec(pythons)?.[1] ?? 0),
    isPure: platforms === "any",
    platforms: MAIN_PLATFORMS.filter(({ tag }) => tag.test(platforms)),
  };
}

function pythonsOfTags(pythons: string, abis: string): MarkerSet {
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

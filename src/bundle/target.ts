// The machines that a bundle is for, and which wheels they get.
import { platformTriple } from "../interpreters/catalog";
import { type Machine, machineOf } from "../interpreters/machine";
import type { Interpreter } from "../interpreters/probe";
import type { TagRanking } from "../standards/tags";

export interface Target {
  /** As `--platform` takes it. */
  name: string;
  /** What its Pythons are compiled for. */
  triple: string;
  isWindows: boolean;
  /** The building machine is one of them, so what is compiled here runs there. */
  isNative: boolean;
  machine: Machine;
  /** The same, but content with another platform's wheel where it has none. That shows all that it lacks at once. */
  lenient: Machine;
}

const SYSTEMS = {
  linux: { sys_platform: "linux", platform_system: "Linux", os_name: "posix", platform_release: "5.10.0" },
  darwin: { sys_platform: "darwin", platform_system: "Darwin", os_name: "posix", platform_release: "22.0.0" },
  win32: { sys_platform: "win32", platform_system: "Windows", os_name: "nt", platform_release: "10" },
};

/** Each with `platform.machine()` and `sysconfig.get_platform()` there. */
const PLATFORMS: Record<string, [architecture: string, base: string]> = {
  "linux-x64": ["x86_64", "linux_x86_64"],
  "linux-arm64": ["aarch64", "linux_aarch64"],
  "darwin-arm64": ["arm64", "macosx_11_0_arm64"],
  "darwin-x64": ["x86_64", "macosx_11_0_x86_64"],
  "win32-x64": ["AMD64", "win_amd64"],
};

/** No system is too new: the bundle says what its wheels need instead. */
const ANY_RELEASE = 99;

const LEGACY_GLIBC: Record<string, number> = { manylinux1: 5, manylinux2010: 12, manylinux2014: 17 };

/** The oldest glibc, musl or macOS that a wheel runs on. */
export interface SystemFloor {
  label: string;
  order: number;
}

function floorOfTag(tag: string): SystemFloor | undefined {
  const legacy = LEGACY_GLIBC[tag.split("_", 1)[0] ?? ""];
  const [, kind, major, minor] = legacy
    ? ["", "manylinux", 2, legacy]
    : (/^(manylinux|musllinux|macosx)_(\d+)_(\d+)_/.exec(tag) ?? []);
  const system = kind === "manylinux" ? "glibc" : kind === "macosx" ? "macOS" : "musl";
  return kind ? { label: `${system} ${major}.${minor}`, order: Number(major) * 100 + Number(minor) } : undefined;
}

/** Nothing if the tags name no release of a system. */
export function floorOf(tags: string): SystemFloor | undefined {
  const platforms = tags.toLowerCase().split("-")[2]?.split(".") ?? [];
  return platforms.flatMap((tag) => floorOfTag(tag) ?? []).sort((a, b) => a.order - b.order)[0];
}

const [STEP, AFTER_ALL_FLOORS] = [1e6, 1e4];

/** An installer takes the wheel for the newest system that it runs on. A bundle has to run on other people's too. */
function preferringOldSystems(ranking: TagRanking): TagRanking {
  return (tags) => {
    const rank = ranking(tags);
    return rank === undefined ? undefined : (floorOf(tags)?.order ?? AFTER_ALL_FLOORS) * STEP + rank;
  };
}

/** One of `PLATFORMS`, or its like for a rarer machine. */
function nameOf({ markers, platform, architecture }: Interpreter): string {
  const processor = { x86_64: "x64", aarch64: "arm64", i686: "ia32", x86: "ia32", armv7l: "arm" }[architecture];
  return `${markers.sys_platform}-${processor ?? architecture}${platform.system?.name === "musl" ? "-musl" : ""}`;
}

/** What the same Python would say of itself on that platform. */
function movedTo(builder: Interpreter, name: string): Interpreter {
  const [architecture, base] = PLATFORMS[name] ?? [];
  if (!architecture || !base) return builder;
  const kind = name.split("-", 1)[0] as keyof typeof SYSTEMS;
  const system = {
    linux: { name: "glibc" as const, major: 2, minor: ANY_RELEASE, architecture },
    darwin: { name: "macos" as const, major: ANY_RELEASE, minor: 0, architecture },
    win32: null,
  }[kind];
  const markers = { ...builder.markers, ...SYSTEMS[kind], platform_machine: architecture, platform_version: "" };
  return { ...builder, markers, platform: { ...builder.platform, base, system } };
}

/** `builder` is the Python here that runs the builds. `platform` is "" for its own. */
export function targetOf(builder: Interpreter, platform: string, version = builder.version): Target {
  const name = platform || nameOf(builder);
  const [system = "", processor = "", library] = name.split("-");
  const moved = movedTo(builder, name);
  const versions = version !== builder.version && { python_full_version: version, implementation_version: version };
  const machine = machineOf({ ...moved, version, markers: { ...moved.markers, ...versions } });
  const ranking = preferringOldSystems(machine.ranking);
  const isForOtherPlatform = (tags: string) => ranking(tags.replace(/[^-]*$/, moved.platform.base)) !== undefined;
  return {
    name,
    triple: platformTriple(system, processor, library === "musl"),
    isWindows: system === "win32",
    isNative: name === nameOf(builder),
    machine: { ...machine, ranking, label: machine.label.replace(/\S+$/, name) },
    lenient: {
      ...machine,
      ranking: (tags) => ranking(tags) ?? (isForOtherPlatform(tags) ? Number.MAX_SAFE_INTEGER : undefined),
      label: machine.label.replace(/\S+$/, `${name} or elsewhere`),
    },
  };
}

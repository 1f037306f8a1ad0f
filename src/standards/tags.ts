/** What decides which wheels an interpreter can use. */
export interface Platform {
  /** `cp`, `pp`, `graalpy`, … */
  interpreter: string;
  major: number;
  minor: number;
  /** Its own ABI tags, best first: `cp313t`, `pypy310_pp73`. */
  abis: string[];
  /** `sysconfig.get_platform()` as a tag, with the architecture that really runs: `linux_x86_64`, `win_amd64`. */
  base: string;
  /** The C library or macOS that it runs on, where wheels name one. */
  system?: {
    name: "glibc" | "musl" | "macos";
    major: number;
    minor: number;
    architecture: string;
    /** The minor versions of glibc whose wheels the `_manylinux` module rules out. */
    refused?: number[];
  } | null;
}

const LEGACY_MANYLINUX: Record<number, string> = { 17: "manylinux2014", 12: "manylinux2010", 5: "manylinux1" };

function countDown(from: number, to: number): number[] {
  return Array.from({ length: Math.max(0, from - to + 1) }, (_, step) => from - step);
}

/** PEP 600 and 656, and macOS's releases; best first. */
function platformTags({ base, system }: Platform): string[] {
  if (!system) return [base];
  const { name, major, minor, architecture, refused } = system;
  if (name === "macos") {
    const formats =
      architecture === "x86_64"
        ? ["x86_64", "intel", "fat64", "fat3", "universal2", "universal"]
        : [architecture, "universal2"];
    const tags = (release: string, of: string[]) => of.map((format) => `macosx_${release}_${format}`);
    return [
      ...countDown(major, 11).flatMap((release) => tags(`${release}_0`, formats)),
      ...countDown(major > 10 ? 16 : minor, 4).flatMap((release) =>
        tags(`10_${release}`, architecture === "x86_64" ? formats : ["universal2"]),
      ),
    ];
  }
  const architectures = architecture === "armv8l" ? ["armv8l", "armv7l"] : [architecture];
  const portable = architectures.flatMap((machine) => {
    if (name === "musl") return countDown(minor, 0).map((release) => `musllinux_${major}_${release}_${machine}`);
    return countDown(minor, machine === "x86_64" || machine === "i686" ? 5 : 17).flatMap((release) => {
      if (refused?.includes(release)) return [];
      const legacy = LEGACY_MANYLINUX[release];
      return [`manylinux_${major}_${release}_${machine}`, ...(legacy ? [`${legacy}_${machine}`] : [])];
    });
  });
  return [...architectures.map((machine) => `linux_${machine}`), ...portable];
}

/** The `python-abi` pairs that go with each platform, and those that go with `any`; best first (PEP 425). */
function pythonTags({ interpreter, major, minor, abis }: Platform): { compiled: string[]; pure: string[] } {
  const own = `${interpreter}${major}${minor}`;
  const isCPython = interpreter === "cp";
  // The free-threaded build has a stable ABI of its own (PEP 803).
  const stable = abis.some((abi) => /^cp\d+t/.test(abi)) ? "abi3t" : "abi3";
  const generic = [`py${major}${minor}`, `py${major}`, ...countDown(minor - 1, 0).map((older) => `py${major}${older}`)];
  const withoutAbi = generic.map((python) => `${python}-none`);
  return {
    compiled: [
      ...[...abis, ...(isCPython ? [stable] : []), "none"].map((abi) => `${own}-${abi}`),
      ...(isCPython ? countDown(minor - 1, 2).map((older) => `cp${major}${older}-${stable}`) : []),
      ...withoutAbi,
    ],
    pure: [...(isCPython ? [`${own}-none`] : interpreter === "pp" ? ["pp3-none"] : []), ...withoutAbi],
  };
}

/** Every `python-abi-platform` tag that can be installed, best first. */
export function supportedTags(platform: Platform): string[] {
  const { compiled, pure } = pythonTags(platform);
  const platforms = platformTags(platform);
  return [
    ...compiled.flatMap((pair) => platforms.map((name) => `${pair}-${name}`)),
    ...pure.map((pair) => `${pair}-any`),
  ];
}

/** Ranks a wheel's compressed tag set, such as `py2.py3-none-any`: lower is better, and nothing means it does not fit. */
export type TagRanking = (tags: string) => number | undefined;

/** The rank is the place among `supportedTags`, which are too many to list for each command. */
export function tagRanking(platform: Platform): TagRanking {
  const { compiled, pure } = pythonTags(platform);
  const platforms = platformTags(platform);
  const placeIn = (list: string[], members: string[]) =>
    Math.min(...members.map((member) => (list.includes(member) ? list.indexOf(member) : Infinity)));
  // A lock has hundreds of tag sets, which combine a few dozen first and last parts.
  const ofPythons = remembering((start) => {
    const [pythons = [], abis = []] = start.split("-").map((part) => part.split("."));
    const pairs = pythons.flatMap((python) => abis.map((abi) => `${python}-${abi}`));
    return { compiled: placeIn(compiled, pairs), pure: placeIn(pure, pairs) };
  });
  const ofPlatforms = remembering((end) => ({
    place: placeIn(platforms, end.split(".")),
    isAny: end.split(".").includes("any"),
  }));
  return (tags) => {
    const dash = tags.lastIndexOf("-");
    const python = ofPythons(tags.slice(0, dash));
    const { place, isAny } = ofPlatforms(tags.slice(dash + 1));
    const asPure = isAny ? compiled.length * platforms.length + python.pure : Infinity;
    const rank = Math.min(python.compiled * platforms.length + place, asPure);
    return rank < Infinity ? rank : undefined;
  };
}

/** `find` is given the text in lower case. */
function remembering<T extends object>(find: (text: string) => T): (text: string) => T {
  const known = new Map<string, T>();
  return (text) => {
    const found = known.get(text) ?? find(text.toLowerCase());
    known.set(text, found);
    return found;
  };
}

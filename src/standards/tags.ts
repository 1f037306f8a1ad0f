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

/** Every `python-abi-platform` tag that can be installed, best first (PEP 425). */
export function supportedTags(platform: Platform): string[] {
  const { interpreter, major, minor, abis } = platform;
  const platforms = platformTags(platform);
  const on = (python: string, abi: string) => platforms.map((name) => `${python}-${abi}-${name}`);
  const own = `${interpreter}${major}${minor}`;
  const isCPython = interpreter === "cp";
  // The free-threaded build has a stable ABI of its own (PEP 803).
  const stable = abis.some((abi) => /^cp\d+t/.test(abi)) ? "abi3t" : "abi3";
  const generic = [`py${major}${minor}`, `py${major}`, ...countDown(minor - 1, 0).map((older) => `py${major}${older}`)];
  return [
    ...[...abis, ...(isCPython ? [stable] : []), "none"].flatMap((abi) => on(own, abi)),
    ...(isCPython ? countDown(minor - 1, 2).flatMap((older) => on(`cp${major}${older}`, stable)) : []),
    ...generic.flatMap((python) => on(python, "none")),
    ...(isCPython ? [`${own}-none-any`] : interpreter === "pp" ? ["pp3-none-any"] : []),
    ...generic.map((python) => `${python}-none-any`),
  ];
}

/** Ranks a wheel's compressed tag set, such as `py2.py3-none-any`: lower is better, and nothing means it does not fit. */
export type TagRanking = (tags: string) => number | undefined;

export function tagRanking(platform: Platform): TagRanking {
  const ranks = new Map<string, number>();
  for (const tag of supportedTags(platform)) ranks.set(tag, ranks.size);
  const known = new Map<string, number | undefined>();
  return (tags) => {
    if (!known.has(tags)) {
      const [pythons = [], abis = [], platforms = []] = tags
        .toLowerCase()
        .split("-")
        .map((part) => part.split("."));
      const found = pythons.flatMap((python) =>
        abis.flatMap((abi) => platforms.flatMap((name) => ranks.get(`${python}-${abi}-${name}`) ?? [])),
      );
      known.set(tags, found.length > 0 ? Math.min(...found) : undefined);
    }
    return known.get(tags);
  };
}

// Which other Pythons a release has wheels for, when it has none for this one.
import { type Machine, OLDEST_MINOR } from "../interpreters/machine";
import { wheelTags } from "../standards/filename";
import type { Name } from "../standards/name";

/** The minor versions of CPython, in order, that have a wheel which would fit here if it were for this one. */
export function wheelPythons({ python, ranking }: Machine, filenames: string[]): number[] {
  const own = `cp3${python.release[1]}`;
  // Before Python 3.8 an ABI's name ends in "m".
  const ownAbi = Number(python.release[1]) < 8 ? `${own}m` : own;
  const minors = filenames.flatMap((filename) => {
    const tags = wheelTags(filename) ?? "";
    const minor = Number(/^cp3(\d+)-/.exec(tags)?.[1]);
    const asOwn = tags.replace(/^cp3\d+-cp3\d+m?-/, `${own}-${ownAbi}-`).replaceAll(`cp3${minor}`, own);
    return minor && ranking(asOwn) !== undefined ? minor : [];
  });
  return [...new Set(minors)].sort((a, b) => a - b);
}

/** Those of them that packages can be installed for. */
export function otherPythonsOf(machine: Machine, filenames: string[]): number[] {
  return wheelPythons(machine, filenames).filter((minor) => minor >= OLDEST_MINOR);
}

/** Whether there are such minor versions, and all are older than the machine's. */
export function endBefore({ python }: Machine, minors: number[] = []): boolean {
  return minors.length > 0 && Math.max(...minors) < Number(python.release[1]);
}

/** One hint that names them, or none if there are none. */
export function pythonHint(name: Name, minors: number[]): string[] {
  if (minors.length === 0) return [];
  const [oldest, newest] = [`3.${minors[0]}`, `3.${minors.at(-1)}`];
  return [
    `${name} has wheels for Python ${oldest === newest ? "" : `${oldest} to `}${newest}: pass --python ${newest}`,
  ];
}

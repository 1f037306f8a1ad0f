import type { FoundPython } from "../locate/found-python";

/**
 * When the security fixes of a CPython end. By PEP 602 that is five years after its first release, and from 3.8 on each
 * came out in an October; all before those have ended. Other implementations have their own terms.
 */
export function endOfLife({ implementation, major, minor }: FoundPython): number {
  if (implementation !== "cpython" || minor < 0 || major > 3) return Number.POSITIVE_INFINITY;
  return major < 3 ? 0 : Date.UTC(2016 + minor, 10, 1);
}

export function isPastEndOfLife(python: FoundPython): boolean {
  return Date.now() >= endOfLife(python);
}

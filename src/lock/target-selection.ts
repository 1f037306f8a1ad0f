// Which releases a lock's target can use.

import { isWheel } from "../distributions/origin";
import type { FoundVersion } from "../index/finder";
import type { IndexFile } from "../index/simple-api";
import { admissibleFiles, type FileSelector, pickFile, pythonCheck } from "../resolution/file-selection";
import type { ResolveContext } from "../resolution/resolve-context";
import type { Rejection } from "../resolver/provider";
import { memo } from "../system/memo";
import type { Target } from "./targets";

/** The newest Python that the wheels were built for; nothing for pure or abi3 ones. */
function newestMinorOf(wheels: IndexFile[]): number | undefined {
  const minors = wheels.flatMap(({ filename }) => /-cp3(\d+)-cp3/.exec(filename)?.[1] ?? []).map(Number);
  return minors.length > 0 ? Math.max(...minors) : undefined;
}

/**
 * A target wants releases that it has wheels for. But for a Python newer than the one at hand, wheels and upper bounds
 * may only be lagging, and going back to some ancient pure release would be worse. `lenient` asks for no fitting wheel.
 */
function targetSelector(
  resolving: ResolveContext,
  target: Target,
  lenient: boolean,
  _sources: Map<string, IndexFile>,
): FileSelector {
  const [minor] = target.step;
  const isAhead = minor > resolving.distributions.fetching.interpreter.platform.minor;
  const exact = pythonCheck(target.python);
  const older = Array.from({ length: lenient || isAhead ? minor : 0 }, (_, at) =>
    pythonCheck({ text: "", epoch: 0, release: [3, at, 99] }),
  );
  const python = (range: string) => exact(range) && (older.some((check) => !check(range)) ? undefined : exact(range));
  return {
    python,
    pick(name, found) {
      const admissible = admissibleFiles(resolving.settings, name, found, new Map());
      if (!Array.isArray(admissible)) return admissible;
      const rejection = python(admissible[0]?.requiresPython ?? "");
      if (rejection) return rejection;
      const picked = pickFile(resolving.settings, target, name, admissible);
      const wheels = admissible.filter(isWheel);
      if ("url" in picked && (isWheel(picked) || wheels.length === 0)) return picked;
      const isLagging = isAhead && (newestMinorOf(wheels) ?? minor) < minor;
      return ((lenient || isLagging || "url" in picked) && wheels.at(-1)) || picked;
    },
  };
}

/** The selectors of all targets. A lock resolves each many times, and PyPy's is CPython's, so the picks are kept. */
export function targetSelectors(resolving: ResolveContext): (target: Target, lenient: boolean) => FileSelector {
  const sources = new Map<string, IndexFile>();
  const selectors = new Map<string, FileSelector>();
  return (target, lenient) => {
    const { place, step } = target;
    // Leave to build may be given on the way.
    const key = [place.system, place.machine, step, lenient, resolving.settings.allowSource].join();
    return memo(selectors, key, () => {
      const selector = targetSelector(resolving, target, lenient, sources);
      const picks = new Map<FoundVersion, IndexFile | Rejection>();
      return { ...selector, pick: (name, found) => memo(picks, found, () => selector.pick(name, found)) };
    });
  };
}

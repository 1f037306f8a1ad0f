// Which releases a lock's target can use.

import type { FoundVersion } from "../index/finder";
import type { IndexFile } from "../index/simple-api";
import { isWheel } from "../install/fetch";
import type { Taste } from "../install/offers";
import type { Session } from "../install/session";
import { admissibleFiles, pickFile, pythonCheck } from "../install/taste";
import type { Obstacle } from "../resolver/source";
import { memo } from "../system/memo";
import type { Target } from "./lock-targets";

/** The newest Python that the wheels were built for; nothing for pure or abi3 ones. */
function newestMinorOf(wheels: IndexFile[]): number | undefined {
  const minors = wheels.flatMap(({ filename }) => /-cp3(\d+)-cp3/.exec(filename)?.[1] ?? []).map(Number);
  return minors.length > 0 ? Math.max(...minors) : undefined;
}

/**
 * A target wants releases that it has wheels for. But for a Python newer than the one at hand, wheels and upper bounds
 * may only be lagging, and going back to some ancient pure release would be worse. `lenient` asks for no fitting wheel.
 */
function targetTaste(session: Session, target: Target, lenient: boolean, sources: Map<string, IndexFile>): Taste {
  const [minor] = target.step;
  const isAhead = minor > session.interpreter.platform.minor;
  const exact = pythonCheck(target.python);
  const older = Array.from({ length: lenient || isAhead ? minor : 0 }, (_, at) =>
    pythonCheck({ text: "", epoch: 0, release: [3, at, 99] }),
  );
  const python = (range: string) => exact(range) && (older.some((check) => !check(range)) ? undefined : exact(range));
  return {
    python,
    pick(name, found) {
      const admissible = admissibleFiles(session, name, found, new Map());
      if (!Array.isArray(admissible)) return admissible;
      const obstacle = python(admissible[0]?.requiresPython ?? "");
      if (obstacle) return obstacle;
      const picked = pickFile(session, target, name, admissible);
      const wheels = admissible.filter(isWheel);
      if ("url" in picked && (isWheel(picked) || wheels.length === 0)) return picked;
      const isLagging = isAhead && (newestMinorOf(wheels) ?? minor) < minor;
      return ((lenient || isLagging || "url" in picked) && wheels.at(-1)) || picked;
    },
    // Metadata differs between systems at times (torch), but is not worth fetching for every Python and machine.
    representative: (name, version, picked) =>
      memo(sources, `${name} ${version.text} ${target.place.sysPlatform}`, () => picked),
  };
}

/** The tastes of all targets. A lock resolves each many times, and PyPy's is CPython's, so the picks are kept. */
export function targetTastes(session: Session): (target: Target, lenient: boolean) => Taste {
  const sources = new Map<string, IndexFile>();
  const tastes = new Map<string, Taste>();
  return (target, lenient) => {
    const { place, step } = target;
    // Leave to build may be given on the way.
    const key = [place.system, place.machine, step, lenient, session.settings.allowSource].join();
    return memo(tastes, key, () => {
      const taste = targetTaste(session, target, lenient, sources);
      const picks = new Map<FoundVersion, IndexFile | Obstacle>();
      return { ...taste, pick: (name, found) => memo(picks, found, () => taste.pick(name, found)) };
    });
  };
}

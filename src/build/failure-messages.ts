// What a user is told to try when a build fails.
import { dayOf } from "../base/day";
import type { Layout } from "../environment/layout";
import { python2Hint } from "../interpreters/python2";
import type { Host } from "../locate/host";
import type { Conflict } from "../resolver/explain";
import { type BuildFailure, type BuiltSource, type Dropped, quoted, WITH_PKG_RESOURCES } from "./failure";

const SHOWN_LINES_OF_RETRY = 20;

/** A build that lacks a module, or what Python has dropped, has a cure on our side. */
export function failureHint(
  host: Host,
  job: BuiltSource & { isIsolated: boolean },
  environment: Layout,
  module: string,
  dropped: Dropped | undefined,
): string {
  if (dropped?.last === "2.7")
    return `${job.label} is Python 2 code, since it uses ${dropped.what}; ${python2Hint(host)}`;
  if (dropped) {
    const other = job.isRelease ? ", or require a newer release" : "";
    return `${dropped.what} is not part of Python after ${dropped.last}: pass --python ${dropped.last}${other}`;
  }
  if (!module) return "";
  if (!job.isIsolated)
    return `without isolation the build has only what ${environment.prefix} has; install ${module} there first`;
  if (module === "pkg_resources") return `setuptools has dropped it, and ${WITH_PKG_RESOURCES} could not be installed`;
  const flag = `--no-build-isolation${job.name ? `=${job.name}` : ""}`;
  return `its build needs ${module} without saying so; with that and its other build requirements in the venv, pass ${flag}`;
}

/** The failure with today's requirements, and the end of the one with older ones if that differs. */
export function joinFailures(today: BuildFailure, dated: BuildFailure): BuildFailure {
  if (quoted(today.output, 1) === quoted(dated.output, 1)) return today;
  today.message += `\nWith the older build requirements it said:\n${quoted(dated.output, SHOWN_LINES_OF_RETRY)}`;
  return today;
}

/** A conflict among a build's requirements, which are not the user's. */
export function conflictOfBuild(
  conflict: Conflict,
  { label, excludeNewer }: BuiltSource & { excludeNewer?: number | string | undefined },
): Conflict {
  const isCutOff = conflict.rejections.some(({ rejection }) => rejection.text.includes("newer than exclude-newer"));
  const hint =
    isCutOff && typeof excludeNewer === "number"
      ? `exclude-newer holds for builds too; for the packages of that day and today's build tools, pass --as-of ${dayOf(excludeNewer)} in the place of --exclude-newer`
      : "";
  return conflict.requiredBy(`The build of ${label}`, hint);
}

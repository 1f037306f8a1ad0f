// What to tell a user whose code is for Python 2.
import type { Host } from "../locate/host";
import { requireRequest } from "../locate/request";
import { findPython, searchFor } from "../locate/search";

/** `target` is the script to launch, or "". */
export function python2Hint(host: Host, target = ""): string {
  const isInstalled = !!findPython(host, searchFor(requireRequest("2", "py"), true));
  return isInstalled
    ? `py installs no packages for Python 2, but it can launch it: py -2 ${target}`.trimEnd()
    : "py installs no packages for Python 2, and none is installed; pyenv and conda have it";
}

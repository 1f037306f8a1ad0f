// Starting a venv runs its `.pth` files, and its `python` may be anything. One that came with a clone needs consent.
import { PyError } from "../base/error";
import type { Host } from "../locate/host";
import { consentFile, consentStamp, needsConsent, trackedWarning } from "../locate/trust";
import type { Context } from "../system/context";
import { writeAtomically } from "../system/files";
import { attempt } from "../system/node-host";

/** Before a venv or interpreter that was found, not named, is started: asks once on a terminal, and warns elsewhere. */
export function confirmTracked({ host, ui, inputs }: Context, path: string): void {
  if (path === "") return;
  inputs.variable("PYLAUNCH_TRUST");
  if (!needsConsent(host, path)) return;
  const answer = ui.confirm(
    `${path} is tracked by git, so starting it runs code that came with the repository. Trust it?`,
  );
  if (answer === false)
    throw new PyError(`${path} was not started`, "delete it and make one of your own, or skip it with --no-venv");
  if (answer) {
    rememberConsent(host, path);
    return;
  }
  ui.warn(trackedWarning(path));
  inputs.volatile = true;
}

/** Also for a venv that `py` has just made in the place of a tracked one. */
export function rememberConsent(host: Host, path: string): void {
  if (needsConsent(host, path))
    attempt(() => writeAtomically(consentFile(host, path), consentStamp(host, path)), undefined);
}

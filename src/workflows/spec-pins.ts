import type { Pin } from "../distributions/origin";
import type { VenvContents } from "../distributions/venv-contents";
import type { ResolveContext } from "../resolution/resolve-context";
import { resolvePins } from "../resolution/resolve-pins";
import { everything, selectedRequirements } from "../resolution/roots";
import type { EnvironmentSpec } from "./environment-spec";
import { pinsOfLock } from "./locked-pins";
import type { EnvironmentOptions } from "./options";
import { rootsOf } from "./project-roots";
import { select } from "./selection";

/** What a spec comes to on this machine: read from its lock if it has one, else resolved. */
export async function pinsFor(
  resolving: ResolveContext,
  spec: EnvironmentSpec,
  options: EnvironmentOptions,
  present: VenvContents,
): Promise<Pin[]> {
  const { declaration, lock, constraints } = spec;
  const declared = declaration && {
    declaration,
    roots: await rootsOf(resolving.distributions, declaration, options, present),
  };
  if (lock)
    return pinsOfLock(resolving, { lock, declared, isRenewable: spec.isLockRenewable, constraints }, options, present);
  if (!declared) return resolvePins(resolving, { requirements: spec.requirements, constraints }, present);
  const { roots } = declared;
  const requirements = selectedRequirements(roots, select(options, everything(roots), declared.declaration.file));
  return resolvePins(
    resolving,
    {
      requirements,
      constraints: [...constraints, ...declared.declaration.constraints],
      overrides: declared.declaration.overrides,
      project: roots.project,
    },
    present,
  );
}

// An upgrade reaches all of the project that its venv has, and so also the extras and groups that were once asked for.
import { PyError } from "../../base/error";
import type { RequirementSet } from "../../selection/catalog";
import { setsOf, unselected } from "../../selection/select";
import { markerHolds } from "../../standards/marker";
import type { Goal } from "../venv/decide";
import { pinsForVenv } from "../venv/installed-pins";

export const WITH_INSTALLED_PARTS: Goal = {
  isExact: false,
  async complete(selection, { contents }) {
    const { session, scope, selected } = selection;
    const installed = new Set([...contents.installed, ...(contents.unusable ?? [])].map(({ name }) => name));
    const isInstalled = ({ requirements, extras }: RequirementSet) => {
      const needed = requirements
        .filter(({ name }) => name !== scope.declared?.roots.project?.name)
        .filter(({ marker }) => markerHolds(marker, session.machine.markers, { extra: extras[0] ?? "" }));
      return needed.length > 0 && needed.every(({ name }) => installed.has(name));
    };
    const usual = setsOf(selected);
    const more = unselected(scope.catalog, scope.selection, selected).filter(isInstalled);
    const pinsOf = (sets: RequirementSet[]) => pinsForVenv(session, { scope, sets }, contents, false);
    // Extras that clash, as for a CPU and a GPU, may name the same packages. Then neither is known to be the venv's.
    const pinned = await pinsOf([...usual, ...more]).catch((error) => {
      if (more.length === 0 || !(error instanceof PyError)) throw error;
      const labels = more.map(({ label }) => label).join(" and ");
      session.context.ui.warn(`the venv's packages for ${labels} stay as they are: ${error.message}`);
      return pinsOf(usual);
    });
    return { ...selection, ...pinned };
  },
};

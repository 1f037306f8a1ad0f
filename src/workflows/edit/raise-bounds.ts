// `py upgrade --latest`: finds the versions that the project could have without its upper bounds, and moves the bounds there.
import { join } from "node:path";
import { EMPTY_VENV } from "../../distributions/venv-contents";
import { isDirect } from "../../lock/coverage";
import { newLock } from "../../lock/install/renew";
import { raisedBounds, withoutUpperBounds } from "../../project/edit/bounds";
import { withBounds } from "../../project/edit/change";
import type { DependencyFile, ListedRequirement } from "../../project/edit/dependency-file";
import { ProjectDependencies } from "../../project/edit/toml-dependencies";
import { covers } from "../../requirements/settings";
import { AS_DECLARED } from "../../selection/flags";
import { rootsOf } from "../../selection/project-roots";
import { overlaps } from "../../standards/marker-feasibility";
import { markerSet } from "../../standards/marker-lowering";
import type { LockedPackage } from "../../standards/pylock";
import { parseVersion } from "../../standards/version";
import type { Session } from "../session";
import type { Project } from "../venv/project";
import type { EditContext, EditTarget } from "./edit-target";

interface Bounded extends Pick<ListedRequirement, "name" | "marker" | "text"> {
  rewrite(text: string): void;
}

/** The edited file, and those of the other members of its workspace. */
function filesOf({ inputs }: EditContext, { file }: EditTarget, { declaration }: Project): DependencyFile[] {
  const paths = declaration?.workspace
    ? [declaration.file, ...declaration.workspace.members.map((each) => each.file)]
    : [];
  const others = [...new Set(paths)].filter((path) => path !== file.path && path.endsWith(".toml"));
  return [file, ...others.map((path) => new ProjectDependencies(path, inputs.open(path)))];
}

function entriesIn({ inputs }: EditContext, file: DependencyFile): Bounded[] {
  return file.lists().flatMap((list) =>
    file.requirements(list).map(({ name, marker, text }, at) => ({
      name,
      marker,
      text,
      rewrite(other) {
        const entry = file.requirements(list)[at];
        if (entry?.text === other) return;
        entry?.rewrite(other);
        inputs.set(file.path, file.text());
      },
    })),
  );
}

/** A lock for all machines, so that no bound is raised past what the project's oldest Python can have. It is not written. */
async function trialLock(session: Session, project: Project): Promise<LockedPackage[]> {
  const { declaration, folder, constraints, lock: previous } = project;
  if (!declaration) return [];
  const file = previous?.file ?? join(folder, "pylock.toml");
  const roots = await rootsOf(session.distributions, declaration, AS_DECLARED, EMPTY_VENV);
  const { read } = await newLock(session, { file, declaration, roots, constraints, previous });
  return read().packages.filter((entry) => !isDirect(entry));
}

/** Edits the files in memory, for the packages that are to be upgraded. Returns a line for each changed entry. */
export async function raiseBounds(
  context: EditContext,
  target: EditTarget,
  session: Session,
  before: Project,
): Promise<string[]> {
  const entries = filesOf(context, target, before)
    .flatMap((file) => entriesIn(context, file))
    .filter(({ name }) => covers(session.settings.upgrade, name));
  for (const { text, rewrite } of entries) rewrite(withBounds(text, withoutUpperBounds));
  const packages = await trialLock(session, await target.project());
  const lines = entries.flatMap(({ name, marker, text, rewrite }) => {
    const versions = packages
      .filter((each) => each.name === name && overlaps(markerSet(each.marker), markerSet(marker)))
      .flatMap((each) => parseVersion(each.version ?? "") ?? []);
    const raised = withBounds(text, (specifier) => raisedBounds(specifier, versions));
    rewrite(raised);
    return raised === text ? [] : `${text} to ${raised}`;
  });
  return [...new Set(lines)];
}

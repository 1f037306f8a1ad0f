// Which requirement sets an environment gets on one Python, and their pins.
import type { Pin } from "../../distributions/origin";
import { EMPTY_VENV, type VenvContents } from "../../distributions/venv-contents";
import type { Layout } from "../../environment/layout";
import { setOfRequirements } from "../../selection/lists";
import { type SelectedSet, select, setsOf } from "../../selection/select";
import type { Session } from "../session";
import { pinsForVenv } from "./installed-pins";
import type { Project } from "./project";
import type { SelectionRequest } from "./request";
import { type Scope, scopeOf } from "./scope";

export interface Goal {
  /** The packages that nothing asks for are removed. */
  isExact: boolean;
  /** Takes the place of pinning just what the flags select. `py run` adds what its commands need. */
  complete?: ((selection: Selection, destination: Destination) => Promise<Decision>) | undefined;
}

/** The environment that the packages are for. */
export interface Destination {
  contents: VenvContents;
  /** None if it does not exist yet. */
  layout?: Layout;
}

export const NEW_ENVIRONMENT: Destination = { contents: EMPTY_VENV };

export interface Selection {
  /** It has the settings that the sets' files give. */
  session: Session;
  scope: Scope;
  selected: SelectedSet[];
}

export interface Decision extends Selection {
  pins: Pin[];
  /** The environment's contents, as far as they can stay. */
  present: VenvContents;
}

export async function decide(
  session: Session,
  project: Project,
  request: SelectionRequest,
  { isExact, complete }: Goal = { isExact: false },
  destination = NEW_ENVIRONMENT,
): Promise<Decision> {
  const selection = await selectIn(session, project, request, destination.contents);
  if (complete) return complete(selection, destination);
  const wanted = { scope: selection.scope, sets: setsOf(selection.selected) };
  return { ...selection, ...(await pinsForVenv(session, wanted, destination.contents, isExact)) };
}

export async function selectIn(
  session: Session,
  project: Project,
  request: SelectionRequest,
  contents: VenvContents,
): Promise<Selection> {
  const scope = await scopeOf(session, project, request, contents);
  const selected = select(scope.catalog, request.selection);
  if (project.alongside) selected.push({ set: setOfRequirements(project.alongside), reason: { kind: "always" } });
  return { session, scope, selected };
}

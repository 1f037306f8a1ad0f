// `py add` and `py remove`.

import { dirname } from "node:path";
import { usageError } from "../base/error";
import { within } from "../base/within";
import { nearestProject } from "../locate/project-file";
import { statedRequirements } from "../project/declaration";
import { describeList, removeRequirement } from "../project/edit/change";
import { type DependencyList, MAIN } from "../project/edit/dependency-file";
import { PendingFiles } from "../project/edit/pending-files";
import { mergeSettings } from "../requirements/settings";
import { isValidName, normalizeName } from "../standards/name";
import { parseRequirement, type Requirement } from "../standards/requirement";
import { enterCache, exclusively } from "../system/cache";
import type { Context } from "../system/context";
import { addTo, settingsToTakeOver } from "../workflows/edit/add";
import { Edit } from "../workflows/edit/edit";
import { type EditRequest, type EditTarget, findEditTarget } from "../workflows/edit/edit-target";
import { withoutOrphans } from "../workflows/edit/orphans";
import { removeSources } from "../workflows/edit/sources";
import { parseRequested, type Requested, readToTakeOver } from "../workflows/graph/requested";
import type { Project } from "../workflows/venv/project";
import type { Request } from "../workflows/venv/request";
import type { Run } from "./command";
import { requestFrom } from "./environment-options";
import type { Flags } from "./parse";

function requestOf(verb: EditRequest["verb"], flags: Flags): EditRequest {
  const named = (kind: "group" | "extra", names: string[]): DependencyList[] =>
    [...new Set(names.flatMap((name) => name.split(",")))].map((name) => {
      if (!isValidName(name)) throw usageError(`"${name}" is not a valid name for a group or an extra`);
      return { kind, name };
    });
  const groups = [...flags.list("group"), ...(flags.isOn("dev") ? ["dev"] : [])];
  const lists = [...named("group", groups), ...named("extra", flags.list("extra"))];
  return { verb, lists: lists.length > 0 ? lists : [MAIN], script: flags.text("script") };
}

/** Two commands that edit one project take turns, and the second starts from what the first has written. */
export async function editing(
  outer: Context,
  given: Request,
  flags: Flags,
  wanted: EditRequest,
  work: (edit: Edit, target: EditTarget) => Promise<void>,
): Promise<void> {
  const context = { ...outer, inputs: new PendingFiles(outer.host) };
  const { folder } = given.sources;
  // Here these flags say what to write, and not what to read or install.
  const request = {
    ...given,
    sources: { ...given.sources, requirementFiles: [] },
    selection: { ...given.selection, groups: [], extras: [] },
    local: { ...given.local, editable: undefined },
  };
  const subject = wanted.script || nearestProject(outer.host, folder) || folder;
  await enterCache(context);
  await exclusively(context, `the requirements of ${outer.host.real(subject)}`, async () => {
    const target = await findEditTarget(context, request, wanted);
    await Edit.run(context, target, request, { syncs: !flags.isOff("sync") }, async (edit) => {
      await work(edit, target);
      const lock = edit.before.lock?.file;
      if (lock && !request.dryRun && context.inputs.isChanged(lock)) context.ui.note(`Updated ${lock}`);
    });
  });
}

export const add: Run = async (context, args, flags) => {
  const { host, ui } = context;
  const given = requestFrom(host, flags);
  const request = requestOf("add", flags);
  if (args.length + given.sources.requirementFiles.length === 0 && !flags.isOn("infer"))
    throw usageError("py add needs a requirement", "for example: py add requests");
  const listed = await readToTakeOver(context, given.sources.requirementFiles, host.cwd, given.settings.offline);
  const requested: Requested[] = [
    ...args.map((text) => parseRequested(context, text, flags.isOn("editable"))),
    ...listed.requirements.map((requirement) => ({ requirement })),
  ];
  const upgrade = requested.flatMap((each) => (each.isLatest ? each.requirement.name : []));
  const settings = mergeSettings(given.settings, settingsToTakeOver(listed), { upgrade });
  const namesOf = (kind: string) =>
    request.lists.flatMap((list) => (list.kind === kind && "name" in list ? normalizeName(list.name) : []));
  await editing(context, { ...given, settings }, flags, request, async (edit, target) => {
    const { file } = target;
    edit.record(settings);
    edit.select(namesOf("group"), namesOf("extra"));
    const named = requested.map(({ requirement }) => requirement);
    const inferred = flags.isOn("infer") ? await inferredFor(edit, target, request.lists, named) : [];
    requested.push(...inferred.map((requirement) => ({ requirement })));
    if (requested.length === 0 && flags.isOn("infer"))
      return ui.note("The code imports no other package that py knows");
    const lines = await addTo(edit, { file, lists: request.lists, requested, constraints: listed.constraints });
    await edit.finish();
    if (lines.length === 0) ui.note(`${file.path} lists that already`);
    else for (const line of lines) ui.note(`Added ${line}`);
    const { path } = edit.settingsFile;
    if (path !== file.path && edit.context.inputs.isChanged(path))
      ui.note(`The settings are in ${path}, since they apply to the whole workspace`);
    const { describeMisnamed } = await import("../selection/imports/misnamed");
    for (const { name } of named.filter(({ url }) => !url)) {
      const { text, meant } = describeMisnamed(name) ?? {};
      if (meant) ui.warn(`${text}, not in ${name}; if you meant that: py remove ${name}, then py add ${meant}`);
    }
  });
};

/** A group gets what the tests import, and any other list what the rest of the code does. */
async function inferredFor(
  { session, before }: Edit,
  { file, script }: EditTarget,
  lists: DependencyList[],
  named: Requirement[],
): Promise<Requirement[]> {
  const { confirmedRequirements, findUndeclared } = await import("../workflows/edit/undeclared");
  const part = lists.every(({ kind }) => kind === "group") ? "tests" : "program";
  const code = script ? { script: script.path } : ({ folder: dirname(file.path), part } as const);
  const declared = [...declaredIn(before), ...named];
  return confirmedRequirements(session, findUndeclared(session.context, code, declared, session.machine.markers));
}

function declaredIn({ declaration }: Project) {
  return declaration ? statedRequirements(declaration) : [];
}

export const remove: Run = async (context, args, flags) => {
  const request = requestOf("remove", flags);
  const names = [...new Set(args.map((text) => within("py remove", () => parseRequirement(text)).name))];
  await editing(context, requestFrom(context.host, flags), flags, request, async (edit, target) => {
    for (const list of request.lists) for (const name of names) removeRequirement(target.file, list, name);
    removeSources(target.file, edit.before.declaration, names);
    const removed = declaredIn(edit.before).filter(({ name }) => names.includes(name));
    const all = [...removed, ...names.map((name) => parseRequirement(name))];
    await edit.finish((plan) => withoutOrphans(plan, all, declaredIn(plan.scope.project)));
    for (const list of request.lists) context.ui.note(`Removed ${names.join(", ")} from ${describeList(list)}`);
  });
};

// A note in a venv that it was synced with a project, and not only filled by hand or from a requirements file.
import { join } from "node:path";
import type { Context } from "../../system/context";
import { readJson, writeAtomically } from "../../system/files";
import { attempt } from "../../system/node-host";

function recordFile(prefix: string): string {
  return join(prefix, ".pylaunch-project.json");
}

function hasRecord(prefix: string): boolean {
  return !!readJson<{ isProjects?: boolean }>(recordFile(prefix))?.isProjects;
}

export function isProjectVenv({ inputs }: Context, prefix: string): boolean {
  if (hasRecord(prefix)) return true;
  inputs.witness("stamp", recordFile(prefix));
  return false;
}

/** A venv that cannot be written to serves without the note. */
export function markProjectVenv(prefix: string): void {
  if (!hasRecord(prefix)) attempt(() => writeAtomically(recordFile(prefix), '{"isProjects":true}'), undefined);
}
